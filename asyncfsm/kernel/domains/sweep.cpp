#include "domains/sweep.hpp"

#include <numeric>

namespace asyncfsm {
namespace {

constexpr int most_descents = 3;
constexpr int most_rounds = 12;    // tries that a lane gets at one step of one descent
constexpr int joining_rounds = 5;  // A search intersects long rows sooner.
constexpr int borrowing_rounds = 4;

using Eight [[gnu::vector_size(32), gnu::aligned(4), gnu::may_alias]] = int32_t;

// An option is early in its row, and so mostly in other rows too: vectors compare the first sixteen at once.
bool joins_early(const Anchor& anchor, Vertex source, Vertex option) {
    const RelationIndex& index = *anchor.forward;
    const size_t first = index.starts[source];
    const int32_t length = index.starts[source + 1] - first;
    const Vertex* const row = index.targets + first;
    if (first + 16 > index.arc_count || ((length > 16) & (row[15] < option)))
        return anchor.joins(source, option);
    const Eight places = {0, 1, 2, 3, 4, 5, 6, 7}, *const halves = (const Eight*)row;
    const Eight found = ((halves[0] == int32_t(option)) & (places < length)) |
                        ((halves[1] == int32_t(option)) & (places + 8 < length));
    const auto words = std::bit_cast<std::array<Word, 4>>(found);
    return words[0] | words[1] | words[2] | words[3];
}

bool has_matrices(const Step& step) {
    return step.absent.empty() && step.anchors.size() > 1 &&
           std::ranges::all_of(step.anchors,
                               [](const Anchor& anchor) { return anchor.forward->has_matrix(); });
}

}  // namespace

void Sweep::run(Candidate& checked, const MatchingOrder& chosen, const Witnesses& kept,
                std::span<const Vertex> roots) {
    candidate = &checked, order = &chosen, witnesses = &kept;
    std::ranges::copy(roots, images[order->steps[0].vertex].begin());
    for (int depth = 0; depth < order->size; ++depth) trying[depth].size = waiting[depth + 1].size = 0;
    waiting[1].size = lane_count = roots.size();
    std::iota(waiting[1].lanes.begin(), waiting[1].lanes.begin() + roots.size(), 0);
    widest<run_lanes>(this);
}

void Sweep::run_lanes(Sweep* sweep) {
    if (sweep->candidate->leaves & only(sweep->order->steps[0].vertex) && sweep->order->size > 2)
        sweep->borrow_witnesses();
    for (int descent = 0; descent < most_descents && sweep->descend(descent == 0);) ++descent;
    sweep->confirm_found();
}

// Confirms a leaf's roots by the witnesses of their neighbours. The other lanes stay waiting.
void Sweep::borrow_witnesses() {
    const int leaf = order->steps[0].vertex, stem = order->steps[1].vertex;
    const Vertex* const roots = images[leaf].data();
    const Word* const confirmed = candidate->column_of(stem).confirmed;
    const Witnesses::Table own = witnesses->of(leaf), table = witnesses->of(stem);
    open_rows(1);
    try_options(1, borrowing_rounds, [=](Lane lane, Row& row) {
        const Vertex option = *row.at++;
        return has_bit(confirmed, option) & table.spares(option, own.bit(roots[lane]));
    });
    candidate->columns[leaf].confirm_each(waiting[2].all(), [&](Lane lane) { return roots[lane]; });
    std::ranges::copy(trying[1].all(), std::ranges::copy(stuck.all(), waiting[1].lanes.begin()).out);
    waiting[1].size = stuck.size + trying[1].size;
    waiting[2].size = trying[1].size = 0;
}

// Moves every lane as deep as it gets. One that is stuck goes back to the latest cause of that.
bool Sweep::descend(bool is_first) {
    bool has_moved = false;
    for (int depth = 1; depth < order->size; ++depth) {
        if (!waiting[depth].size && !trying[depth].size) continue;
        has_moved = true;
        open_rows(depth);
        take_step(depth);
        int back = depth - 1;
        while (!(order->steps[depth].causes & only(order->steps[back].vertex))) --back;
        if (back) {
            Lane* again = trying[back].lanes.data() + trying[back].size;
            for (const Lane lane : stuck.all())
                *again = lane, again += rows[back][lane].at != rows[back][lane].end;
            trying[back].size = again - trying[back].lanes.data();
        } else if (depth == 1 && is_first) {
            const int root = order->steps[0].vertex;
            for (const Lane lane : stuck.all()) candidate->columns[root].refute(images[root][lane]);
        }
    }
    return has_moved;
}

// Each lane gets the shortest row among its anchors'.
void Sweep::open_rows(int depth) {
    const Step& step = order->steps[depth];
    Row* const row_of = rows[depth].data();
    const Word** const bits_of = row_bits[depth].data();
    const auto arrivals = waiting[depth].all();
    const bool wants_bits = has_matrices(step);
    for (const Anchor& anchor : step.anchors) {
        const Vertex *const sources = images[anchor.vertex].data(), *const targets = anchor.forward->targets;
        const uint32_t* const starts = anchor.forward->starts;
        const Word* const matrix = anchor.forward->matrix.data();
        const size_t words = wants_bits ? anchor.forward->words : 0;
        const auto own_row = [&](Lane lane) {
            return Row{targets + starts[sources[lane]], targets + starts[sources[lane] + 1]};
        };
        if (&anchor == step.anchors.data()) {
            for (const Lane lane : arrivals) row_of[lane] = own_row(lane);
            if (wants_bits)
                for (const Lane lane : arrivals) bits_of[lane] = matrix + sources[lane] * words;
            continue;
        }
        for (const Lane lane : arrivals) {
            const Row both[] = {row_of[lane], own_row(lane)};
            const Word* const bits[] = {bits_of[lane], matrix + sources[lane] * words};
            const bool is_shorter = both[1].end - both[1].at < both[0].end - both[0].at;
            row_of[lane] = both[is_shorter], bits_of[lane] = bits[is_shorter];
        }
    }
    Lane *open = trying[depth].lanes.data() + trying[depth].size, *empty = stuck.lanes.data();
    for (const Lane lane : arrivals) {
        const bool has_options = row_of[lane].at != row_of[lane].end;
        *open = *empty = lane;
        open += has_options, empty += !has_options;
    }
    trying[depth].size = open - trying[depth].lanes.data();
    stuck.size = empty - stuck.lanes.data();
    work += arrivals.size();
    waiting[depth].size = 0;
}

// In each round every lane tries once, and is written to all three lists: only the right one grows.
// `rivals` are the images that an option must differ from.
template <class Try>
void Sweep::try_options(int depth, int rounds, Try try_next, std::span<const Vertex* const> rivals) {
    Row* const row_of = rows[depth].data();
    const Vertex* const own = images[order->steps[depth].vertex].data();
    const size_t count = lane_count;
    uint32_t* const verdicts = fitting.data();
    Lane* const first = trying[depth].lanes.data();
    Lane* last = first + trying[depth].size;
    Lane* placed = waiting[depth + 1].lanes.data() + waiting[depth + 1].size;
    Lane* exhausted = stuck.lanes.data() + stuck.size;
    for (; rounds && last != first; --rounds) {
        work += last - first;
        const std::span lanes(first, last);
        for (const Lane lane : lanes) verdicts[lane] = try_next(lane, row_of[lane]);
        // Vectors compare all lanes sooner than a loop picks out many.
        if (lanes.size() * 10 > count)
            for (const Vertex* rival : rivals)
                for (size_t lane = 0; lane < count; lane += 8)
                    *(Eight*)(verdicts + lane) &=
                        *(const Eight*)(rival + lane) != *(const Eight*)(own + lane);
        else
            for (const Vertex* rival : rivals)
                for (const Lane lane : lanes) verdicts[lane] &= rival[lane] != own[lane];
        Lane* kept = first;
        for (const Lane lane : lanes) {
            const uint32_t fits = verdicts[lane], has_more = size_t(row_of[lane].at - row_of[lane].end) >> 63;
            *placed = *kept = *exhausted = lane;
            placed += fits, kept += has_more & ~fits, exhausted += 1 & ~fits & ~has_more;
        }
        last = kept;
    }
    trying[depth].size = last - first;
    waiting[depth + 1].size = placed - waiting[depth + 1].lanes.data();
    stuck.size = exhausted - stuck.lanes.data();
}

void Sweep::take_step(int depth) {
    const Step& step = order->steps[depth];
    const auto& labels = candidate->pattern.labels;
    PerVertex<const Vertex*> rival_images;
    size_t rival_count = 0;
    for (const Step& earlier : std::span(order->steps).first(depth))
        if (labels[earlier.vertex] == labels[step.vertex] &&
            !(candidate->neighbours[step.vertex] & only(earlier.vertex)))
            rival_images[rival_count++] = images[earlier.vertex].data();
    const std::span rivals(rival_images.data(), rival_count);
    Vertex* const own = images[step.vertex].data();
    const Word* const domain = step.domain;

    const auto next_vertex = [=](Lane lane, Row& row) { return has_bit(domain, own[lane] = *row.at++); };
    const auto next_joined = [&](Lane lane, Row& row) {
        bool fits = next_vertex(lane, row);
        // The row is one anchor's own, so that one is left out.
        bool is_past_own = false;
        for (size_t number = 0; number + 1 < step.anchors.size(); ++number) {
            const Anchor* anchor = &step.anchors[number];
            is_past_own |=
                std::to_address(anchor->forward->row(images[anchor->vertex][lane]).end()) == row.end;
            anchor += is_past_own;
            fits &= joins_early(*anchor, images[anchor->vertex][lane], own[lane]);
        }
        for (const Anchor& anchor : step.absent)
            fits = fits && !anchor.joins(images[anchor.vertex][lane], own[lane]);
        return fits;
    };
    // Tries all of the row that lies in one word of the matrix.
    const auto next_word = [&, bits_of = row_bits[depth].data()](Lane lane, Row& row) {
        const Vertex word = *row.at / 64;
        const Word rest = bits_of[lane][word] & ~Word{0} << *row.at % 64;
        Word options = rest & domain[word];
        for (const Anchor& anchor : step.anchors)
            options &= anchor.forward->row_bits(images[anchor.vertex][lane])[word];
        for (const Vertex* rival : rivals) options &= ~(Word{rival[lane] / 64 == word} << rival[lane] % 64);
        own[lane] = 64 * word + std::countr_zero(options);
        row.at += count_ones(rest & (options ^ (options - 1)));
        return options != 0;
    };
    if (has_matrices(step))
        try_options(depth, most_rounds, next_word);
    else if (step.anchors.size() + step.absent.size() > 1)
        try_options(depth, joining_rounds, next_joined, rivals);
    else
        try_options(depth, most_rounds, next_vertex, rivals);
}

void Sweep::confirm_found() {
    const auto lanes = waiting[order->size].all();
    PerLane<Signature> taken;
    if (candidate->leaves) {
        for (const Lane lane : lanes) taken[lane] = 0;
        for (int vertex = 0; vertex < order->size; ++vertex)
            for (const Witnesses::Table table = witnesses->of(vertex); const Lane lane : lanes)
                taken[lane] |= table.bit(images[vertex][lane]);
    }
    for (int vertex = 0; vertex < order->size; ++vertex) {
        const Vertex* const own = images[vertex].data();
        if (const Witnesses::Table table = witnesses->of(vertex); table.size)
            for (const Lane lane : lanes) table.keep(own[lane], taken[lane]);
        if (Column& column = candidate->column_of(vertex); column.undecided())
            column.confirm_each(lanes, [&](Lane lane) { return own[lane]; });
    }
    work += lanes.size() * order->size / 2;
}

}  // namespace asyncfsm
