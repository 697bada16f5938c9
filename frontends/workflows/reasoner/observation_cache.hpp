#pragma once
// The engine's reasoners are made for a known list of observations; a caller's arrive call by call. So those
// that are new in a call get a reasoner of their own, a chunk, and each is remembered with its place there.
// Beyond a bound, the chunks that were used longest ago are forgotten.
#include <list>

#include "frontends/workflows/reasoner/structures.hpp"
#include "frontends/workflows/reasoning.hpp"

namespace ndprop {

// What is fixed when a caller's reasoner is made.
struct ReasonerSetup {
  Device& device;
  PortedTask plain;
  ReasoningOptions options;
  ReasonerSettings settings;
  bool takes_logits;
  std::int64_t cache_bytes;  // for the structures, and again for each role's chunks
};

// A caller's examples, as ndprop_batch describes them.
struct ArrayBatch {
  std::size_t examples;
  const float* const* inputs;
  const std::int32_t* labels;
  const char* const* rules;
  const float* policy;
  std::uint32_t seed;
  void* stream;
  bool check;
  bool has_learnt;

  // Of its rules, by example.
  std::vector<std::string_view> texts() const;
};

// Examples of a call that go through one chunk together.
struct Share {
  const Reasoner& reasoner;
  Batches batches;            // one
  std::vector<int> examples;  // by column of that batch
  Buffer<int> example_of;     // the same, on the device
  Buffer<int> labels;         // for Pass, unless the reasoning is exact
  Buffer<float> impossible;   // likewise: minus infinity or 0; empty if all are possible
  std::optional<int> first_impossible;
};

class ObservationCache {
 public:
  // One that is for the search compiles nothing, and its shares are good only for their layout.
  enum class Role { outputs, likelihoods, search };
  ObservationCache(const ReasonerSetup& setup, Structures& structures, Role role)
      : setup_(setup), structures_(structures), role_(role) {}

  // Valid until the next call. For the same observations as in the last one, it touches no device.
  const std::vector<Share>& shares_of(const ArrayBatch& batch, const Caller& caller);
  void clear();
  // Of an example of the last call: whether no inputs could meet its observations. Exact reasoning knows that
  // from compiling; otherwise it is asked of the search, once, and stays false if that cannot tell.
  bool is_impossible(int example, const Stop& stop);
  // Likewise, by the search, unless the reasoning is exact.
  std::optional<LikeliestWorld> likeliest_world(int example, const std::vector<std::vector<double>>& degrees,
                                                const Stop& stop) const;

 private:
  struct Observation {
    Structures::Number structure;
    std::vector<int> labels;
    bool operator==(const Observation&) const = default;
    bool operator<(const Observation& other) const {
      return std::tie(structure, labels) < std::tie(other.structure, other.labels);
    }
  };
  struct Chunk {
    std::vector<Observation> observations;
    std::vector<bool> possible{};
    std::unique_ptr<Reasoner> reasoner{};
    // For the search, unless the reasoning is exact; and to make a cheap one again.
    std::map<Structures::Number, Slice> slices{};
    std::vector<bool> was_asked{};
    bool is_cheap = false;   // to make again
    bool is_shared = false;  // see CircuitSize
    std::int64_t bytes = 0, number = 0, last_use = 0;
  };
  struct Place {
    Chunk* chunk;
    int index;
  };
  // An example of the last call, for the search.
  struct Posed {
    const Slice& slice;
    std::vector<Literal> observed;
  };
  ReasonerSettings own_settings() const;
  std::vector<Observation> observations_in(const ArrayBatch& batch,
                                           const std::vector<std::string_view>& texts,
                                           const Caller& caller) const;
  std::optional<Chunk> chunk_of_all_labels(const Chunk& some, const Caller& caller) const;
  void add_chunk(const std::vector<Observation>& wanted, const std::vector<std::string_view>& texts,
                 const Caller& caller);
  void compile(Chunk& chunk, const Caller& caller) const;
  void forget(std::list<Chunk>::iterator chunk);
  void keep_within_bound();
  Posed posed(int example) const;
  Share share_of(const Chunk& chunk, std::vector<std::pair<int, int>> indices_and_examples) const;

  const ReasonerSetup& setup_;
  Structures& structures_;
  Role role_;
  std::list<Chunk> chunks_;  // the newest last
  std::map<Observation, Place> places_;
  std::int64_t bytes_ = 0, calls_ = 0;
  std::vector<Observation> last_;
  std::vector<Share> shares_;  // of those
};

}  // namespace ndprop
