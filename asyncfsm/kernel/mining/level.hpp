// The frequent patterns that have a given number of edges, in three files that all workers read:
// the entries, an index of each entry's hash and place, and a hash table over the keys.
//
// A level that fits its allowance is mapped. A larger one is read piece by piece and costs no
// memory. So mining stays breadth first under any bound, where T-FSM (section 3.1) goes depth first.
#pragma once

#include <optional>
#include <string>

#include "graph/descriptor.hpp"
#include "mining/entry.hpp"

namespace asyncfsm {

class WordFile {
public:
    WordFile(const std::string& path, size_t& allowance);
    WordFile(const WordFile&) = delete;
    ~WordFile();

    // The words last until the next read.
    const Word* read(size_t offset, size_t count);

    size_t size = 0;

private:
    Descriptor file;
    const Word* mapped = nullptr;
    Words buffer;
};

class LevelReader {
public:
    LevelReader(const std::string& entries, const std::string& index, const std::string& table,
                size_t allowance)
        : table(table, allowance), index(index, allowance), entries(entries, allowance) {}

    size_t size() const { return index.size / 2; }

    // An entry lasts until the next call of either.
    Entry at(size_t number);
    std::optional<std::pair<Entry, uint32_t>> find(Key key);

private:
    Entry entry_at(size_t offset) { return {entries.read(offset, uint32_t(*entries.read(offset, 1)))}; }

    WordFile table, index, entries;
};

// The index of entries that will be stored from `first_word` on.
Words index_entries(std::span<const Word> entries, size_t first_word);

// The table is built in parts of a few megabytes, each a hash table of its own.
size_t table_parts(size_t patterns);
Words table_part(const std::string& index_path, size_t part);

}  // namespace asyncfsm
