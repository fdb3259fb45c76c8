#include "graph/descriptor.hpp"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

namespace asyncfsm {
namespace {

int open_nameless(std::string pattern) {
    const int number = mkostemp(pattern.data(), O_CLOEXEC);
    if (number >= 0) unlink(pattern.c_str());
    return number;
}

template <class Call, class Byte>
void transfer(Call call, int number, uint64_t offset, Byte* data, size_t bytes) {
    for (size_t done = 0; done < bytes;) {
        const ssize_t moved =
            call(number, data + done, std::min<size_t>(bytes - done, 1 << 30), offset + done);
        if (moved == 0) fail_with(EIO);
        if (moved < 0 && errno != EINTR) fail_with(errno);
        done += std::max<ssize_t>(moved, 0);
    }
}

}  // namespace

void fail_with(int error_number) { throw std::system_error(error_number, std::generic_category()); }

Descriptor::Descriptor(const std::string& path, int flags)
    : number(open(path.c_str(), flags | O_CLOEXEC, 0600)) {
    if (number < 0) fail_with(errno);
}

Descriptor::Descriptor(const std::string& folder) : number(open_nameless(folder + "/spill-XXXXXX")) {
    if (number < 0) fail_with(errno);
}

Descriptor::~Descriptor() { close(number); }

void Descriptor::read_at(uint64_t offset, void* data, size_t bytes) const {
    transfer(pread, number, offset, static_cast<char*>(data), bytes);
}

void Descriptor::write_at(uint64_t offset, const void* data, size_t bytes) const {
    transfer(pwrite, number, offset, static_cast<const char*>(data), bytes);
}

}  // namespace asyncfsm
