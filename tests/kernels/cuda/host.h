// Enough of CUDA to run the kernels, unchanged, on a CPU. Blocks run one after another.
//
// With -DFIBERS the threads of a block are coroutines, which is fast. Without, each is a
// std::thread and barriers are std::barrier, so that the sanitizers see what a GPU would do.
#pragma once
#include <algorithm>
#include <atomic>
#include <barrier>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <memory>
#include <sanitizer/asan_interface.h>
#include <setjmp.h>
#include <thread>
#include <ucontext.h>
#include <vector>

#define __global__
#define __device__
#define __shared__
using std::max, std::min;

struct Index { unsigned x; };
struct alignas(8) float2 { float x, y; };

#ifdef FIBERS
inline Index threadIdx;
#else
inline thread_local Index threadIdx;
#endif
inline Index blockIdx, blockDim;
// A block's 48 kB, and a little more, so that there is always an end to poison.
alignas(64) float shared[48 * 1024 / sizeof(float) + 64];

inline float __int_as_float(int bits) { return std::bit_cast<float>(bits); }
inline int __float_as_int(float value) { return std::bit_cast<int>(value); }
inline int __popc(unsigned bits) { return std::popcount(bits); }

// As on a GPU, it orders no other access to memory.
inline int atomicAdd(int* sum, int amount) {
    return std::atomic_ref(*sum).fetch_add(amount, std::memory_order_relaxed);
}

namespace host {

constexpr unsigned MOST_THREADS = 1024;
constexpr unsigned WARP_SIZE = 32;
constexpr unsigned MOST_WARPS = MOST_THREADS / WARP_SIZE;
constexpr int GARBAGE = 0x7f;

using KernelCall = std::function<void()>;

// What each thread has posted for its warp. Two sets take turns, so an exchange needs one barrier.
inline uint32_t lanes[2][MOST_THREADS];
inline bool turn[MOST_THREADS];

[[noreturn]] inline void fail(const char* cause) {
    fprintf(stderr, "emulator: %s\n", cause);
    _Exit(1);
}

// Shared memory starts as garbage, and ends where the launch said.
inline void begin_block(unsigned block, size_t bytes) {
    blockIdx.x = block;
    ASAN_UNPOISON_MEMORY_REGION(shared, sizeof shared);
    memset(shared, GARBAGE, bytes);
    ASAN_POISON_MEMORY_REGION((char*)shared + bytes, sizeof shared - bytes);
}

#ifdef FIBERS

constexpr size_t STACK_BYTES = 1 << 15;  // of each fiber

struct Barrier {
    unsigned waiting;  // threads that are at it now
    unsigned passed;   // times that it has opened
};

inline Barrier block_barrier, warp_barriers[MOST_WARPS];
inline jmp_buf scheduler, fibers[MOST_THREADS];
inline bool finished[MOST_THREADS];
inline bool progressed;  // in this round of the scheduler; if not, the block is stuck
inline const KernelCall* body;

// Go back to the scheduler, until it resumes this thread.
__attribute__((noinline)) inline void yield() {
    if (!_setjmp(fibers[threadIdx.x])) _longjmp(scheduler, 1);
}

inline void wait(Barrier& barrier, unsigned count) {
    unsigned passed = barrier.passed;
    progressed = true;
    if (++barrier.waiting == count) barrier = {0, passed + 1};
    while (barrier.passed == passed) yield();
}
inline void sync_block() { wait(block_barrier, blockDim.x); }
inline void sync_warp() { wait(warp_barriers[threadIdx.x / WARP_SIZE], WARP_SIZE); }

// Runs one thread of the current kernel, for block after block and launch after launch.
inline void fiber() {
    while (true) {
        yield();
        (*body)();
        finished[threadIdx.x] = progressed = true;
    }
}

// Give a thread its stack, and run it to its first yield.
__attribute__((noinline)) inline void start(unsigned thread) {
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = {malloc(STACK_BYTES), 0, STACK_BYTES};
    makecontext(&context, fiber, 0);
    threadIdx.x = thread;
    if (!_setjmp(scheduler)) setcontext(&context);
}

__attribute__((noinline)) inline void resume(unsigned thread) {
    threadIdx.x = thread;
    if (!_setjmp(scheduler)) _longjmp(fibers[thread], 1);
}

// Blocks and threads go backwards here, and forwards without FIBERS: a kernel may rely on neither.
inline void launch(unsigned blocks, unsigned threads, size_t bytes, const KernelCall& kernel) {
    static unsigned started = 0;
    while (started < threads) start(started++);
    blockDim.x = threads;
    body = &kernel;
    for (unsigned block = blocks; block--;) {
        begin_block(block, bytes);
        std::fill_n(finished, threads, false);
        while (!std::all_of(finished, finished + threads, std::identity())) {
            progressed = false;
            for (unsigned thread = threads; thread--;)
                if (!finished[thread]) resume(thread);
            if (!progressed) fail("some threads never reach a barrier");
        }
    }
}

#else

inline std::unique_ptr<std::barrier<>> block_barrier, warp_barriers[MOST_WARPS];
inline void sync_block() { block_barrier->arrive_and_wait(); }
inline void sync_warp() { warp_barriers[threadIdx.x / WARP_SIZE]->arrive_and_wait(); }

inline void launch(unsigned blocks, unsigned threads, size_t bytes, const KernelCall& kernel) {
    blockDim.x = threads;
    block_barrier = std::make_unique<std::barrier<>>(threads);
    for (unsigned warp = 0; warp < threads / WARP_SIZE; ++warp)
        warp_barriers[warp] = std::make_unique<std::barrier<>>(WARP_SIZE);
    unsigned next = 0;
    std::barrier between(threads, [&]() noexcept { begin_block(next++, bytes); });
    std::vector<std::jthread> running;
    for (unsigned thread = 0; thread < threads; ++thread)
        running.emplace_back([&, thread] {
            threadIdx.x = thread;
            for (unsigned block = 0; block < blocks; ++block) {
                between.arrive_and_wait();
                kernel();
            }
        });
}

#endif

// Post a value, and get the values of the whole warp.
inline const uint32_t* exchange(unsigned mask, uint32_t value) {
    if (mask != 0xffffffffu) fail("only whole warps are emulated");
    turn[threadIdx.x] = !turn[threadIdx.x];
    uint32_t* set = lanes[turn[threadIdx.x]];
    set[threadIdx.x] = value;
    sync_warp();
    return set + threadIdx.x / WARP_SIZE * WARP_SIZE;
}

}  // namespace host

inline void __syncthreads() { host::sync_block(); }

template <typename T>
T __shfl_xor_sync(unsigned mask, T value, int distance) {
    const uint32_t* warp = host::exchange(mask, std::bit_cast<uint32_t>(value));
    return std::bit_cast<T>(warp[(threadIdx.x % host::WARP_SIZE) ^ distance]);
}

inline unsigned __ballot_sync(unsigned mask, bool vote) {
    const uint32_t* warp = host::exchange(mask, vote);
    unsigned bits = 0;
    for (unsigned lane = 0; lane < host::WARP_SIZE; ++lane) bits |= warp[lane] << lane;
    return bits;
}
