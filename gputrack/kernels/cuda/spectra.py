"""Launches the stages that take spectra: the noise floor, salience and peaks."""

from collections.abc import Sequence

import cupy
import numpy as np
from numpy import float32, float64, int32, int64

from gputrack.kernels.constants import FLOOR_BYTE, SUMMARY_BINS
from gputrack.kernels.cuda.launcher import Launcher, thread_for_each, warp_for_each
from gputrack.kernels.cuda.layout import PEAK_FIELDS, CudaPeaks
from gputrack.kernels.cuda.tiles import spectrum_tiles
from gputrack.kernels.interface import Spectrum
from gputrack.kernels.specs import (
    BLOCK,
    GROUP,
    MAX_PEAKS,
    PROBE_STEP,
    SKIPPED,
    Background,
    Levels,
    Picking,
    Salience,
    Signal,
    View,
)


def measure_background(
    gpu: Launcher, signal: Signal, view: View, rule: Background, blocks: range
) -> Spectrum:
    """As `Kernels.spectrum`."""
    shape = (len(blocks), view.bins)
    mean = cupy.empty(shape, dtype=float32)
    uncapped = cupy.empty(shape, dtype=float32)
    floor = cupy.empty(shape, dtype=float32)
    sounding = cupy.empty(len(blocks), dtype=int32)
    heard = cupy.empty(len(blocks), dtype=int32)
    probes = cupy.empty((*shape, GROUP), dtype=np.int16)
    # The probes of a block make one group.
    groups = gpu.send(np.array(blocks, int64) * BLOCK)
    for tile in spectrum_tiles(gpu, signal, view, groups, PROBE_STEP):
        gpu.launch(
            "block_power",
            warp_for_each(tile.filled // GROUP),
            spectra=tile.values,
            stride=tile.values.shape[1],
            bins=view.bins,
            geometric=int(rule.geometric),
            mean=mean[tile.groups],
            sounding=sounding[tile.groups],
            rough=probes[tile.groups],
        )
    gpu.launch(
        "floor_over_time",
        thread_for_each(floor.size),
        mean=mean,
        sounding=sounding,
        blocks=len(blocks),
        bins=view.bins,
        reach=rule.reach,
        quantile=float64(rule.quantile),
        uncapped=uncapped,
        heard=heard,
    )
    gpu.launch(
        "floor_over_bins",
        thread_for_each(floor.size),
        uncapped=uncapped,
        heard=heard,
        blocks=len(blocks),
        bins=view.bins,
        few=len(blocks) if rule.brief else rule.reach,
        surround=view.surround,
        rank=int(rule.quantile * view.surround),
        ceiling=rule.ceiling,
        floors=floor,
    )
    if rule.deepest:
        gpu.launch(
            "floor_beside_loud_blocks",
            warp_for_each(len(blocks)),
            mean=mean,
            sounding=sounding,
            blocks=len(blocks),
            bins=view.bins,
            first_bin=view.first_bin,
            stop_bin=view.stop_bin,
            reach=rule.reach,
            deepest=rule.deepest,
            floors=floor,
        )
    return Spectrum(signal, view, floor, blocks.start, probes)


def salience(gpu: Launcher, spectrum: Spectrum, rule: Salience) -> np.ndarray:
    """As `Kernels.salience`."""
    view = spectrum.view
    out = cupy.empty((len(spectrum.floor), GROUP), dtype=float32)
    gpu.launch(
        "salience",
        warp_for_each(out.size, shared_floats=2 * view.bins),
        probes=spectrum.probes,
        floors=spectrum.floor,
        **_bins_of(view._replace(stop_bin=min(view.stop_bin, rule.stop_bin))),
        reach=rule.reach,
        threshold=rule.threshold,
        surround_bias=rule.surround_bias,
        out=out,
    )
    return gpu.fetch(out)


def find_peaks(
    gpu: Launcher,
    spectra: Sequence[Spectrum],
    rule: Picking,
    groups: np.ndarray,
    levels: bool,
    efforts: np.ndarray,
) -> tuple[CudaPeaks, list[Levels]]:
    """As `Kernels.peaks`. Only the groups that are not skipped are transformed."""
    shape = (len(spectra), len(groups) * GROUP)
    fields = cupy.empty((*shape, len(PEAK_FIELDS), MAX_PEAKS), dtype=float32)
    counts = cupy.zeros(shape, dtype=int32)
    sent_efforts = gpu.send(efforts)
    kept = []
    for number, (signal, view, floor, first_block, _) in enumerate(spectra):
        # The kernel must be given an array even if it keeps no levels.
        level_bins = view.bins + SUMMARY_BINS if levels else 1
        values = cupy.full((len(groups), level_bins, GROUP), FLOOR_BYTE, dtype=np.int8)
        places = np.flatnonzero(efforts[number] != SKIPPED)
        sent_places = gpu.send(places)
        for tile in spectrum_tiles(gpu, signal, view, gpu.send(groups[places]), step=1):
            gpu.launch(
                "find_peaks",
                warp_for_each(tile.filled, shared_floats=2 * view.bins),
                spectra=tile.values,
                stride=tile.values.shape[1],
                **_bins_of(view),
                bin_hz=view.bin_hz,
                **rule._asdict(),
                floors=floor,
                first_block=int64(first_block),
                groups=groups,
                places=sent_places[tile.groups],
                efforts=sent_efforts[number],
                peaks=fields[number],
                counts=counts[number],
                keeps_levels=int(levels),
                levels=values,
            )
        if levels:
            kept.append(Levels(values, view.bin_hz, view.first_bin, view.stop_bin))
    return CudaPeaks(fields, counts), kept


def _bins_of(view: View) -> dict[str, int]:
    names = ("bins", "first_bin", "stop_bin", "lobe", "surround")
    return {name: getattr(view, name) for name in names}
