#include "graph/file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <system_error>

namespace asyncfsm {
namespace {

[[noreturn]] void fail(int code) { throw std::system_error(code, std::generic_category()); }

}  // namespace

std::optional<Label> Labels::find(MaybeText text) const {
    Label low = 0, high = size();
    while (low < high) {
        const Label middle = low + (high - low) / 2;
        if ((*this)[middle] < text)
            low = middle + 1;
        else
            high = middle;
    }
    return low < size() && (*this)[low] == text ? std::optional(low) : std::nullopt;
}

MappedGraph::MappedGraph(const std::string& path) {
    const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) fail(errno);
    bytes = lseek(descriptor, 0, SEEK_END);
    void* start = mmap(nullptr, bytes, PROT_READ, MAP_SHARED, descriptor, 0);
    const int failure = errno;
    close(descriptor);
    if (bytes < sizeof(Header) && start == MAP_FAILED) throw BadInput("not a mapped graph");
    if (start == MAP_FAILED) fail(failure);
    mapping_ = {static_cast<const char*>(start), [start, size = bytes](const char*) { munmap(start, size); }};

    std::memcpy(&header, start, std::min(bytes, sizeof(Header)));
    if (bytes < sizeof(Header) || header.magic != Header::graph_magic) throw BadInput("not a mapped graph");
    if (header.version != Header::current_version)
        throw BadInput("a mapped graph of version " + std::to_string(header.version) +
                       ", which this release cannot read");

    const auto texts = [&](Section starts, Section text_bytes) {
        const Texts found{section<uint32_t>(starts), section<char>(text_bytes)};
        if (found.starts.empty()) throw BadInput("the mapped graph is damaged");
        return found;
    };
    directed = header.directed;
    label_starts = section<uint32_t>(Section::label_starts);
    relations = section<Relation>(Section::relations);
    targets = section<Vertex>(Section::targets);
    index = section<uint32_t>(Section::index);
    vertex_labels = {texts(Section::vertex_label_starts, Section::vertex_label_bytes),
                     header.missing_vertex_label != 0};
    edge_labels = {texts(Section::edge_label_starts, Section::edge_label_bytes),
                   header.missing_edge_label != 0};
    edge_label_count = edge_labels.size();
    ids = texts(Section::id_starts, Section::id_bytes);
    origins = section<uint32_t>(Section::origins);
    notes = section<char>(Section::notes);
}

template <class Item>
std::span<const Item> MappedGraph::section(Section which) {
    const auto [offset, size] = header[which];
    if (offset > bytes || size > bytes - offset || offset % alignof(Item) != 0)
        throw BadInput("the mapped graph is cut short");
    return {reinterpret_cast<const Item*>(mapping_.get() + offset), size / sizeof(Item)};
}

FileWriter::FileWriter(const std::string& path)
    : descriptor_(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600)) {
    if (descriptor_ < 0) fail(errno);
}

FileWriter::~FileWriter() { close(descriptor_); }

void FileWriter::place(Section section, uint64_t bytes) {
    header[section] = {(end_ + 63) / 64 * 64, 0};
    end_ = header[section].offset + bytes;
}

void FileWriter::append_bytes(Section section, const void* data, size_t bytes) {
    auto& extent = header[section];
    write_at(extent.offset + extent.bytes, data, bytes);
    extent.bytes += bytes;
    end_ = std::max(end_, extent.offset + extent.bytes);
}

void FileWriter::finish() {
    // The padding lets a vector load run past the end of any array. The header goes last, so an
    // unfinished file never passes for a graph.
    const std::array<char, 64> padding{};
    write_at(end_, padding.data(), padding.size());
    write_at(0, &header, sizeof(header));
}

void FileWriter::write_at(uint64_t offset, const void* data, size_t bytes) {
    for (size_t done = 0; done < bytes;) {
        const ssize_t written = pwrite(descriptor_, static_cast<const char*>(data) + done,
                                       std::min<size_t>(bytes - done, 1 << 30), offset + done);
        if (written < 0 && errno != EINTR) fail(errno);
        done += std::max<ssize_t>(written, 0);
    }
}

}  // namespace asyncfsm
