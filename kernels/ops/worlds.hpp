#pragma once
// Sampled worlds. A world gives each slot one class, and is one bit of a word: an atom's words say in
// which worlds it is true, so a rule fires for 32 worlds in a GPU thread and up to 512 in a CPU vector.
// Arrays of worlds are [row][example][word].
#include <cmath>

#include "kernels/math/random.hpp"
#include "kernels/ops/facts.hpp"
#include "kernels/ops/losses.hpp"

namespace ndprop {

using Word = std::uint32_t;
inline constexpr int kWorldsInWord = 32;

template <class V>
ND_INLINE Bits<V> load_words(const Word* from) {
  Bits<V> words;
  memcpy(&words, from, sizeof words);
  return words;
}

template <class Words>
ND_INLINE void store_words(Word* to, Words words) {
  memcpy(to, &words, sizeof words);
}

template <class Words>
ND_INLINE bool any_world(Words words) {
  constexpr std::size_t kBytes = sizeof words;
  Word each[kBytes / sizeof(Word)], any = 0;
  store_words(each, words);
  for (const Word word : each) any |= word;
  return any != 0;
}

// The worlds that are in both `a` and `b`.
ND_INLINE float count_worlds(const Word* a, const Word* b, int words) {
  Word count = 0;
  for (int i = 0; i < words; ++i) {
    Word x = a[i] & b[i];  // sums of ever wider fields
    x -= x >> 1 & 0x55555555U;
    x = (x & 0x33333333U) + (x >> 2 & 0x33333333U);
    count += ((x + (x >> 4)) & 0x0f0f0f0fU) * 0x01010101U >> 24;
  }
  return static_cast<float>(count);
}

// Draws one family's slots. Each world gets a uniform number of 24 bits, held as 24 words, and takes the
// class in whose part of [0, 1) it falls. A draw depends on the example, not on its place in the batch.
struct DrawWorlds {
  static constexpr int kPrecision = 24;
  Batch batch;
  int classes, slots, words;
  std::uint32_t key;
  const float* scores;          // [class][slot][example]
  Word* worlds;                 // its rows are [class][slot]
  const int* wanted = nullptr;  // by example, if not all are

  ND_INLINE Range range() const { return {slots * batch.example_count, words, kPrecision * (4 + classes)}; }
  template <class V>
  ND_INLINE void at(int column, int word) const {
    if (wanted && wanted[column % batch.example_count] == 0) return;
    const Size columns = Size{slots} * batch.example_count;
    const std::uint32_t own_key = subkey(subkey(key, batch.placements[column % batch.example_count].example),
                                         column / batch.example_count);
    Word counters[kWidth<V>];
    for (int i = 0; i < kWidth<V>; ++i) counters[i] = (word + i) * kPrecision;
    Bits<V> digits[kPrecision];
    ND_DEVICE_UNROLL
    for (int bit = 0; bit < kPrecision; ++bit)
      digits[bit] = scramble(scramble(load_words<V>(counters) + static_cast<Word>(bit)) ^ own_key);

    float total = 0, reached = 0;
    for (int c = 0; c < classes; ++c) total += scores[c * columns + column];
    Bits<V> taken{};
    for (int c = 0; c < classes; ++c) {
      reached += scores[c * columns + column];
      const auto limit = static_cast<Word>(lesser(reached / total, 1.0F) * (1 << kPrecision));
      // From the lowest digit up: the highest digit that differs from the limit's has the last word.
      Bits<V> below{};
      ND_DEVICE_UNROLL
      for (int bit = 0; bit < kPrecision; ++bit)
        below = (limit >> bit & 1U) != 0 ? below | digits[bit] : below & digits[bit];
      if (limit >> kPrecision != 0) below = ~Bits<V>{};
      store_words(worlds + (c * columns + column) * words + word, below & ~taken);
      taken = below;
    }
  }
};

// The one stable model of a stratified circuit in each world, and the worlds that fit the example.
struct RunWorlds {
  static constexpr int kCounterBits = 25;  // weights and bounds are floats, and so at most 2^24
  Batch batch;
  int words, most_rows;
  const int* input_row;  // per atom: its row of `worlds`, or Facts::kNoRow
  const Word* worlds;
  int groups;
  const Member* members;        // per atom
  const int* labels;            // [example][group], as in GroupLoss
  Word* truth;                  // [example][row of its circuit][word]
  Word* fits;                   // [example][word]
  const int* wanted = nullptr;  // as in DrawWorlds

  // All worlds fit such an example, so that it has no loss.
  ND_INLINE bool passes_over(int example) const {
    return batch.circuits[batch.placements[example].circuit].use == Use::weighing ||
           (wanted && wanted[example] == 0);
  }

  ND_INLINE Range range() const { return {batch.example_count, words, 8 * lesser(most_rows, 1 << 20)}; }

  // A counter in bit planes starts `bound` short of overflowing.
  template <class V>
  ND_INLINE Bits<V> reaches_bound(const Circuit& circuit, const Node& node, int end, const Word* rows) const {
    const auto bound = static_cast<Word>(node.bound);
    int depth = 0;
    while (bound >> depth != 0) ++depth;
    Bits<V> planes[kCounterBits], reached{};
    ND_DEVICE_UNROLL
    for (int p = 0; p < kCounterBits; ++p) planes[p] = Bits<V>{} - ((0U - bound) >> p & 1U);
    for (int t = node.first_term; t < end; ++t) {
      const auto weight = static_cast<Word>(lesser(circuit.terms[t].weight, node.bound));
      const Bits<V> holds = load_words<V>(rows + Size{circuit.terms[t].a} * words);
      Bits<V> carry{};
      ND_DEVICE_UNROLL
      for (int p = 0; p < kCounterBits; ++p) {
        if (p == depth) break;
        const Bits<V> added = holds & (0U - (weight >> p & 1U)), half = planes[p] ^ added;
        const Bits<V> next = (planes[p] & added) | (half & carry);
        planes[p] = half ^ carry;
        carry = next;
      }
      reached |= carry;
    }
    return reached;
  }

  template <class V>
  ND_INLINE void evaluate(const Circuit& circuit, int index, Word* rows) const {
    const Node node = circuit.nodes[index];
    const int end = circuit.nodes[index + 1].first_term;
    const bool is_atom = node.row < circuit.atoms;
    Bits<V> value = is_atom ? load_words<V>(rows + Size{circuit.fact_row(node.row)} * words) : Bits<V>{};
    if (node.bound > 0) {
      value = reaches_bound<V>(circuit, node, end, rows);
    } else {
      for (int t = node.first_term; t < end; ++t)
        value |= load_words<V>(rows + Size{circuit.terms[t].a} * words) &
                 load_words<V>(rows + Size{circuit.terms[t].b} * words);
    }
    store_words(rows + Size{node.row} * words, value);
    if (is_atom) store_words(rows + Size{circuit.falsity_row(node.row)} * words, ~value);
  }

  ND_INLINE Word* rows_of(int example, int word) const {
    return truth + Size{example} * most_rows * words + word;
  }

  template <class V>
  ND_INLINE void load_fact(const Circuit& circuit, int table, int example, int word, int atom) const {
    const Size row = input_row[table + atom];
    store_words(rows_of(example, word) + Size{circuit.fact_row(atom)} * words,
                row == Facts::kNoRow
                    ? Bits<V>{}
                    : load_words<V>(worlds + (row * batch.example_count + example) * words + word));
  }

  // Returns the worlds that it changed.
  template <class V>
  ND_INLINE Bits<V> feed_back(const Feedback& edge, Word* rows) const {
    Word* fed = rows + Size{edge.row} * words;
    const Bits<V> value = load_words<V>(rows + Size{edge.source} * words),
                  changed = value ^ load_words<V>(fed);
    store_words(fed, value);
    return changed;
  }

  // The worlds in which an atom is as the example's labels say.
  template <class V>
  ND_INLINE Bits<V> fits_label(const Placement& place, int atom, const Word* rows) const {
    const Member member = members[place.table + atom];
    if (member.group == Member::kNoGroup) return ~Bits<V>{};
    const int label = labels[Size{place.example} * groups + member.group];
    const Bits<V> holds = load_words<V>(rows + Size{atom} * words);
    return label == member.value ? holds : label == kNoneTrue ? ~holds : ~Bits<V>{};
  }

  // Worlds are only ever added, so a loop ends, and at its least fixpoint.
  template <class V>
  ND_INLINE void run_stage(const Circuit& circuit, const Stage& stage, Word* rows) const {
    for (int f = stage.first_feedback; f < stage.end_feedback; ++f)
      store_words(rows + Size{circuit.feedback[f].row} * words, Bits<V>{});
    Bits<V> changed{};
    do {
      for (int node = circuit.levels[stage.first_level]; node < circuit.levels[stage.end_level]; ++node)
        evaluate<V>(circuit, node, rows);
      changed = Bits<V>{};
      for (int f = stage.first_feedback; f < stage.end_feedback; ++f)
        changed |= feed_back<V>(circuit.feedback[f], rows);
    } while (any_world(changed));
  }

  template <class V>
  ND_INLINE void at(int example, int word) const {
    if (passes_over(example)) return store_words(fits + Size{example} * words + word, ~Bits<V>{});
    const Placement place = batch.placements[example];
    const Circuit circuit = batch.circuits[place.circuit];
    Word* rows = rows_of(example, word);
    store_words(rows + Size{circuit.one_row()} * words, ~Bits<V>{});
    for (int atom = 0; atom < circuit.atoms; ++atom) load_fact<V>(circuit, place.table, example, word, atom);
    for (int i = 0; i < circuit.stage_count; ++i) run_stage<V>(circuit, circuit.stages[i], rows);
    Bits<V> fit = ~Bits<V>{};
    for (int atom = 0; atom < circuit.atoms; ++atom) fit &= fits_label<V>(place, atom, rows);
    store_words(fits + Size{example} * words + word, fit);
  }
};

// Each atom's cell gets its share of the worlds that fit. The cell of the violation, which is the
// one atom of the last group, gets the share of those that do not.
struct WorldShares {
  RunWorlds run;
  float* out;

  ND_INLINE Range range() const { return {run.batch.most_atoms, run.batch.example_count, 8 * run.words}; }
  ND_INLINE void at(int atom, int example) const {
    const Placement place = run.batch.placements[example];
    if (atom >= place.atoms || run.passes_over(example)) return;
    const Word *fits = run.fits + Size{example} * run.words,
               *holds = run.truth + (Size{example} * run.most_rows + atom) * run.words;
    const float fitting = count_worlds(fits, fits, run.words);
    out[place.cell(atom)] = run.members[place.table + atom].group == run.groups - 1
                                ? 1 - fitting / static_cast<float>(run.words * kWorldsInWord)
                                : count_worlds(holds, fits, run.words) / greater(fitting, 1.0F);
  }
};

// Estimates -log P(the example's observations), and its gradient by one family's scores.
//
// That gradient is -P(class | observations) / P(class). The class's share of all the drawn worlds, which
// is P(class) on average, is put against its share of those that fit. This adds the same number to each
// class of a slot, which a softmax ignores, and cancels most of the noise. If no world fits the
// loss counts half a world, and the gradient is left to rescue.hpp.
struct WorldLoss {
  static constexpr float kNoFit = 0.5F;
  int rows, examples, words;
  const Word *worlds, *fits;
  const float* scores;
  float scale;
  float *loss, *grad;  // loss is null for all families but one

  ND_INLINE Range range() const { return {rows, examples, 12 * words}; }
  ND_INLINE void at(int row, int example) const {
    const Size index = Size{row} * examples + example;
    const Word *drawn = worlds + index * words, *fit = fits + Size{example} * words;
    const auto all = static_cast<float>(words * kWorldsInWord);
    const float fitting = count_worlds(fit, fit, words), times_drawn = count_worlds(drawn, drawn, words);
    if (loss && row == 0) loss[example] -= logf(greater(fitting, kNoFit) / all);
    if (fitting > 0 && times_drawn > 0)
      grad[index] += scale * (times_drawn / all - count_worlds(drawn, fit, words) / fitting) / scores[index];
  }
};

}  // namespace ndprop
