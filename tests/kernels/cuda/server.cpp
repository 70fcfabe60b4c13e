// Runs the launches that arrive on standard input, and answers with the arrays they may change.
// It is a process of its own because the sanitizers cannot be loaded into Python.
#include <map>
#include <string>
#include <type_traits>
#include <utility>

#include "host.h"
#include "kernels.inc"  // includes the .cu files, and defines KERNELS(X)

using Buffers = std::vector<std::vector<char>>;

struct LaunchShape {
    uint32_t blocks, threads, shared_bytes;
};

// A parameter's type as NumPy spells it, after "*" for a pointer or "&" for a pointer to const.
template <typename T>
std::string code() {
    if constexpr (std::is_pointer_v<T>) {
        using Item = std::remove_pointer_t<T>;
        return (std::is_const_v<Item> ? "&" : "*") + code<std::remove_const_t<Item>>();
    } else {
        std::string bytes = std::to_string(sizeof(T));
        if (std::is_same_v<T, float2>) return "c" + bytes;
        if (std::is_floating_point_v<T>) return "f" + bytes;
        return (std::is_signed_v<T> ? "i" : "u") + bytes;
    }
}

template <typename T>
T argument(std::vector<char>& bytes) {
    if constexpr (std::is_pointer_v<T>) return (T)bytes.data();
    else return *(T*)bytes.data();
}

struct Kernel {
    std::vector<std::string> codes;
    std::function<void(Buffers&)> call;
};

// A kernel's parameter types, and a way to call it with a buffer for each parameter.
template <typename... T>
Kernel describe(void (*function)(T...)) {
    return {{code<T>()...}, [=](Buffers& buffers) {
        [&]<size_t... I>(std::index_sequence<I...>) {
            function(argument<T>(buffers[I])...);
        }(std::index_sequence_for<T...>());
    }};
}

// A size, and then that many bytes. The program ends when its input does.
std::vector<char> receive() {
    uint64_t size;
    if (fread(&size, sizeof size, 1, stdin) != 1) exit(0);
    std::vector<char> bytes(size);  // of the exact size, so that one item too far is caught
    if (fread(bytes.data(), 1, size, stdin) != size) host::fail("a launch was cut short");
    return bytes;
}

int main() {
#define ENTRY(name) {#name, describe(name)},
    std::map<std::string, Kernel> kernels = {KERNELS(ENTRY)};
    // The first line tells the other side each kernel's signature.
    for (auto& [name, kernel] : kernels) {
        printf("%s", name.c_str());
        for (auto& each : kernel.codes) printf(" %s", each.c_str());
        printf(";");
    }
    printf("\n");
    while (fflush(stdout) == 0) {
        std::vector<char> name = receive();
        std::vector<char> header = receive();
        Kernel& kernel = kernels.at({name.begin(), name.end()});
        Buffers buffers;
        for (size_t i = 0; i < kernel.codes.size(); ++i) buffers.push_back(receive());
        auto* shape = (LaunchShape*)header.data();
        auto call = [&] { kernel.call(buffers); };
        host::launch(shape->blocks, shape->threads, shape->shared_bytes, call);
        for (size_t i = 0; i < buffers.size(); ++i)
            if (kernel.codes[i][0] == '*') fwrite(buffers[i].data(), 1, buffers[i].size(), stdout);
    }
}
