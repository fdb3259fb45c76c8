// The frequent patterns that have a given number of edges, in files that all workers read: the
// entries, an index of each entry's hash and place, and a hash table over the keys. The entries are in
// segments, so that many workers can write them at once: `entries`, `entries.1`, `entries.2` and so on.
//
// A level that fits its allowance is mapped. A larger one is read piece by piece and costs no
// memory. So mining stays breadth first under any bound, where T-FSM (section 3.1) goes depth first.
#pragma once

#include <memory>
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

    // Words that are not mapped are put in `buffer`.
    const Word* read(size_t offset, size_t count, Words& buffer) const;

    bool is_mapped() const { return mapped; }

    size_t size = 0;

private:
    Descriptor file;
    const Word* mapped = nullptr;
};

class LevelReader {
public:
    LevelReader(const std::string& entries, const std::string& index, const std::string& table,
                size_t allowance);

    size_t size() const { return index.size / 2; }

    // An entry lasts until the next call of either.
    Entry at(size_t number);
    std::optional<std::pair<Entry, uint32_t>> find(Key key);

private:
    struct Recent {
        Word place = ~Word{0};
        Words words;
    };

    Entry entry_at(Word place);
    Entry fetch(const WordFile& segment, size_t offset);

    std::vector<Recent> recent;  // entries that were read, since related candidates share sub-patterns
    size_t allowance, last_length = 1;
    WordFile table, index;
    std::string entries_path;
    std::vector<std::unique_ptr<WordFile>> segments;  // each opened when it is first needed
    Words pair_buffer, entry_buffer;
};

// The index of entries that will be stored in a segment from `first_word` on.
Words index_entries(std::span<const Word> entries, size_t segment, size_t first_word);

// Writes the table in parts of a few megabytes, each a hash table of its own. One pass over the index
// deals the patterns out to their parts in the file, and then each part is hashed in place.
class TableWriter {
public:
    TableWriter(const std::string& index_path, const std::string& table_path);

    // Works for a few milliseconds. Returns whether there is more to do.
    bool step();

private:
    std::vector<Words> deal_next();
    void hash_part(size_t part, const Words& slots);

    size_t no_mapping = 0;
    WordFile index;
    Descriptor table;
    std::vector<size_t> dealt_words;  // by part
    size_t patterns_dealt = 0, parts_hashed = 0;
};

}  // namespace asyncfsm
