#include "mining/level.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <stdexcept>

namespace asyncfsm {
namespace {

// A slot is two words: the upper half of the hash with 1 + the pattern's number, and the entry's place.
constexpr size_t most_slots = 1 << 17, patterns_per_step = most_slots / 2;
// A place is the number of a segment, and below these bits the offset in it.
constexpr int offset_bits = 48;
// A longer entry takes more time to copy than to ask the system for.
constexpr size_t longest_recent = 1 << 10, recent_bytes = longest_recent * sizeof(Word), most_recent = 512;

struct TableShape {
    size_t parts, slots;
    explicit TableShape(size_t patterns)
        : parts(patterns / patterns_per_step + 1),
          slots(std::min(most_slots, std::bit_ceil(2 * patterns + 1))) {}
    size_t part_of(uint64_t hash) const { return uint32_t(hash) % parts; }
    size_t first_byte(size_t part) const { return part * slots * 2 * sizeof(Word); }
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

const Word* WordFile::read(size_t offset, size_t count, Words& buffer) const {
    if (offset > size || count > size - offset) throw std::runtime_error("a file of patterns is cut short");
    if (mapped) return mapped + offset;
    buffer.resize(std::max(buffer.size(), count));
    file.read_at(offset * sizeof(Word), buffer.data(), count * sizeof(Word));
    return buffer.data();
}

LevelReader::LevelReader(const std::string& entries, const std::string& index, const std::string& table,
                         size_t allowance)
    : recent(std::min(most_recent, allowance / 4 / recent_bytes)),
      allowance(allowance - recent.size() * recent_bytes),
      table(table, this->allowance),
      index(index, this->allowance),
      entries_path(entries) {}

Entry LevelReader::entry_at(Word place) {
    const size_t number = place >> offset_bits, offset = place ^ number << offset_bits;
    segments.resize(std::max(segments.size(), number + 1));
    auto& segment = segments[number];
    if (!segment) {
        std::string path = entries_path;
        if (number) path.append(1, '.').append(std::to_string(number));
        segment = std::make_unique<WordFile>(path, allowance);
    }
    if (segment->is_mapped() || recent.empty()) return fetch(*segment, offset);
    Recent& slot = recent[mix(place) % recent.size()];
    if (slot.place == place) return {slot.words.data()};
    const Entry entry = fetch(*segment, offset);
    if (entry.length() <= longest_recent) {
        slot.place = place;
        slot.words.assign(entry.words, entry.words + entry.length());
    }
    return entry;
}

// A level's entries are of similar lengths, so one read is mostly enough.
Entry LevelReader::fetch(const WordFile& segment, size_t offset) {
    const size_t left = segment.size - std::min(offset, segment.size);
    const size_t guess = std::max<size_t>(1, std::min({last_length * 3 / 2, longest_recent, left}));
    const Entry entry{segment.read(offset, guess, entry_buffer)};
    last_length = entry.length();
    return last_length <= guess ? entry : Entry{segment.read(offset, last_length, entry_buffer)};
}

Entry LevelReader::at(size_t number) { return entry_at(index.read(2 * number, 2, pair_buffer)[1]); }

std::optional<std::pair<Entry, uint32_t>> LevelReader::find(Key key) {
    const TableShape shape(size());
    const uint64_t hash = hash_key(key);
    const size_t first_slot = shape.part_of(hash) * shape.slots;
    for (size_t probe = hash >> 32;; ++probe) {
        const Word* slot = table.read(2 * (first_slot + (probe & (shape.slots - 1))), 2, pair_buffer);
        if (!slot[0]) return {};
        if (slot[0] >> 32 != hash >> 32) continue;
        if (const Entry entry = entry_at(slot[1]); std::ranges::equal(entry.key(), key))
            return {{entry, uint32_t(slot[0]) - 1}};
    }
}

Words index_entries(std::span<const Word> entries, size_t segment, size_t first_word) {
    Words index;
    for_each_entry(entries, [&](Entry entry) {
        index.push_back(hash_key(entry.key()));
        index.push_back(segment << offset_bits | (first_word + (entry.words - entries.data())));
    });
    return index;
}

TableWriter::TableWriter(const std::string& index_path, const std::string& table_path)
    : index(index_path, no_mapping),
      table(table_path, O_RDWR | O_CREAT),
      dealt_words(TableShape(index.size / 2).parts) {}

bool TableWriter::step() {
    const TableShape shape(index.size / 2);
    if (shape.parts == 1) {
        hash_part(parts_hashed++, deal_next()[0]);
    } else if (patterns_dealt < index.size / 2) {
        const std::vector<Words> dealt = deal_next();
        for (size_t part = 0; part < shape.parts; ++part) {
            const size_t at = shape.first_byte(part) + dealt_words[part] * sizeof(Word);
            table.write_at(at, dealt[part].data(), dealt[part].size() * sizeof(Word));
            dealt_words[part] += dealt[part].size();
        }
    } else {
        Words slots(dealt_words[parts_hashed]);
        table.read_at(shape.first_byte(parts_hashed), slots.data(), slots.size() * sizeof(Word));
        hash_part(parts_hashed++, slots);
    }
    return parts_hashed < shape.parts;
}

// The slots of the next patterns of the index, by part.
std::vector<Words> TableWriter::deal_next() {
    const TableShape shape(index.size / 2);
    const size_t count = std::min(patterns_per_step, index.size / 2 - patterns_dealt);
    Words buffer;
    const Word* pairs = index.read(2 * patterns_dealt, 2 * count, buffer);
    std::vector<Words> dealt(shape.parts);
    for (size_t i = 0; i < count; ++i) {
        Words& slots = dealt[shape.part_of(pairs[2 * i])];
        slots.push_back(pairs[2 * i] >> 32 << 32 | ++patterns_dealt);
        slots.push_back(pairs[2 * i + 1]);
    }
    return dealt;
}

void TableWriter::hash_part(size_t part, const Words& slots) {
    const TableShape shape(index.size / 2);
    Words hashed(2 * shape.slots);
    for (size_t from = 0; from < slots.size(); from += 2) {
        size_t to = slots[from] >> 32 & (shape.slots - 1);
        while (hashed[2 * to]) to = (to + 1) & (shape.slots - 1);
        std::copy_n(&slots[from], 2, &hashed[2 * to]);
    }
    table.write_at(shape.first_byte(part), hashed.data(), hashed.size() * sizeof(Word));
}

}  // namespace asyncfsm
