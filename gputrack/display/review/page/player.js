// Playing what is in view, with a moving cursor. Pitch changes with the speed.

import { find } from "./dom.js";
import { address, request } from "./server.js";
import { complain, mark, on, state } from "./state.js";

let audio = null; // made at the first key or click, as browsers require
let current = null; // what is being fetched or played

export const isPlaying = () => current !== null;

export function stop() {
  current?.source?.stop();
  current = null;
  mark({ playing: null });
}

async function play() {
  const { channel, start, end } = state.view;
  const speed = Number(find("#look").elements.speed.value);
  const own = {};
  current = own;
  audio ??= new AudioContext();
  const answer = await request(address("sound", { channel, start, end, speed }));
  const buffer = await audio.decodeAudioData(await answer.arrayBuffer());
  await audio.resume();
  if (current !== own) return;

  const playbackRate = (buffer.duration * speed) / (end - start);
  own.source = new AudioBufferSourceNode(audio, { buffer, playbackRate });
  own.source.connect(audio.destination);
  own.source.onended = () => current === own && stop();
  own.source.start();
  const heardFrom = audio.currentTime + (audio.outputLatency ?? 0);
  const follow = () => {
    if (current !== own) return;
    mark({ playing: start + Math.max(0, audio.currentTime - heardFrom) * speed });
    requestAnimationFrame(follow);
  };
  follow();
}

export function playOrStop() {
  if (isPlaying()) {
    stop();
    return;
  }
  play().catch((error) => {
    stop();
    complain(error);
  });
}

on("visit", stop);
