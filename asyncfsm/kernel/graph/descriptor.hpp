// An open file. Plain system calls make a full disk an error, where a mapping would get SIGBUS.
#pragma once

#include <cstdint>
#include <string>

namespace asyncfsm {

class Descriptor {
public:
    Descriptor(const std::string& path, int flags);
    // A file with no name, which goes when this process does.
    explicit Descriptor(const std::string& folder);
    Descriptor(const Descriptor&) = delete;
    ~Descriptor();

    void read_at(uint64_t offset, void* data, size_t bytes) const;
    void write_at(uint64_t offset, const void* data, size_t bytes) const;

    const int number;
};

[[noreturn]] void fail_with(int error_number);

}  // namespace asyncfsm
