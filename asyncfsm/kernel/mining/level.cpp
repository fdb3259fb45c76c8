#include "mining/level.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <stdexcept>

namespace asyncfsm {
namespace {

// A slot is two words: 32 bits of the hash with 1 + the pattern's number, and the entry's offset.
constexpr size_t most_slots = 1 << 17;

struct TableShape {
    size_t parts, slots;
    explicit TableShape(size_t patterns)
        : parts(patterns / (most_slots / 2) + 1),
          slots(std::min(most_slots, std::bit_ceil(2 * patterns + 1))) {}
    size_t part_of(uint64_t hash) const { return hash / most_slots % parts; }
};

}  // namespace

WordFile::WordFile(const std::string& path, size_t& allowance) : file(path, O_RDONLY) {
    const size_t bytes = lseek(file.number, 0, SEEK_END);
    size = bytes / sizeof(Word);
    if (!bytes || bytes > allowance) return;
    void* address = mmap(nullptr, bytes, PROT_READ, MAP_SHARED, file.number, 0);
    if (address == MAP_FAILED) return;
    mapped = static_cast<const Word*>(address);
    allowance -= bytes;
}

WordFile::~WordFile() {
    if (mapped) munmap(const_cast<Word*>(mapped), size * sizeof(Word));
}

const Word* WordFile::read(size_t offset, size_t count) {
    if (offset > size || count > size - offset) throw std::runtime_error("a file of patterns is cut short");
    if (mapped) return mapped + offset;
    buffer.resize(std::max(buffer.size(), count));
    file.read_at(offset * sizeof(Word), buffer.data(), count * sizeof(Word));
    return buffer.data();
}

Entry LevelReader::at(size_t number) { return entry_at(index.read(2 * number, 2)[1]); }

std::optional<std::pair<Entry, uint32_t>> LevelReader::find(Key key) {
    const TableShape shape(size());
    const uint64_t hash = hash_key(key);
    const size_t first_slot = shape.part_of(hash) * shape.slots;
    for (size_t probe = hash;; ++probe) {
        const Word* slot = table.read(2 * (first_slot + (probe & (shape.slots - 1))), 2);
        if (!slot[0]) return {};
        if (slot[0] >> 32 != hash >> 32) continue;
        if (const Entry entry = entry_at(slot[1]); std::ranges::equal(entry.key(), key))
            return {{entry, uint32_t(slot[0]) - 1}};
    }
}

Words index_entries(std::span<const Word> entries, size_t first_word) {
    Words index;
    for_each_entry(entries, [&](Entry entry) {
        index.push_back(hash_key(entry.key()));
        index.push_back(first_word + (entry.words - entries.data()));
    });
    return index;
}

size_t table_parts(size_t patterns) { return TableShape(patterns).parts; }

Words table_part(const std::string& index_path, size_t part) {
    constexpr size_t batch = 1 << 14;
    size_t no_mapping = 0;
    WordFile index(index_path, no_mapping);
    const size_t patterns = index.size / 2;
    const TableShape shape(patterns);
    Words slots(2 * shape.slots);
    for (size_t first = 0; first < patterns; first += batch) {
        const size_t count = std::min(batch, patterns - first);
        const Word* pairs = index.read(2 * first, 2 * count);
        for (size_t i = 0; i < count; ++i) {
            const uint64_t hash = pairs[2 * i];
            if (shape.part_of(hash) != part) continue;
            size_t slot = hash & (shape.slots - 1);
            while (slots[2 * slot]) slot = (slot + 1) & (shape.slots - 1);
            slots[2 * slot] = hash >> 32 << 32 | (first + i + 1);
            slots[2 * slot + 1] = pairs[2 * i + 1];
        }
    }
    return slots;
}

}  // namespace asyncfsm
