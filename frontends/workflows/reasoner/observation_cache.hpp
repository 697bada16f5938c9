#pragma once
// The engine's reasoners are made for a known list of observations; a caller's arrive call by call. So those
// that are new in a call get a reasoner of their own, a chunk, and each is remembered with its place there.
#include "frontends/workflows/reasoner/ported_task.hpp"
#include "frontends/workflows/reasoning.hpp"

namespace ndprop {

// What is fixed when a caller's reasoner is made.
struct ReasonerSetup {
  Device& device;
  LoadedProgram program;
  PortedTask plain;  // with no example's rules
  ReasoningOptions options;
  ReasonerSettings settings;
  bool takes_logits;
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
  ObservationCache(const ReasonerSetup& setup, Role role) : setup_(setup), role_(role) {}

  // Valid until the next call. For the same observations as in the last one, it touches no device.
  const std::vector<Share>& shares_of(const ArrayBatch& batch, const Caller& caller);
  // Of an example of the last call: whether no inputs could meet its observations. Exact reasoning knows that
  // from compiling; otherwise it is asked of the search, once, and stays false if that cannot tell.
  bool is_impossible(int example, const Stop& stop);
  // Likewise, by the search, unless the reasoning is exact.
  std::optional<LikeliestWorld> likeliest_world(int example, const std::vector<std::vector<double>>& degrees,
                                                const Stop& stop) const;

 private:
  struct Observation {
    std::string rules;
    std::vector<int> labels;
    bool operator==(const Observation&) const = default;
    bool operator<(const Observation& other) const {
      return std::tie(rules, labels) < std::tie(other.rules, other.labels);
    }
  };
  struct Chunk {
    std::vector<Observation> observations;
    std::vector<bool> possible{};
    std::unique_ptr<Reasoner> reasoner{};
    // For the search, unless the reasoning is exact: the task if it has rules of its own, and by observation
    // its slice.
    std::unique_ptr<Task> task{};
    std::vector<Slice> slices{};
    std::vector<int> slice_of{};
    std::vector<bool> was_asked{};
    bool is_cheap = false;   // to make again
    bool is_shared = false;  // see CircuitSize
  };
  struct Place {
    std::size_t chunk;
    int index;
  };
  ReasonerSettings own_settings() const;
  std::vector<Observation> observations_in(const ArrayBatch& batch) const;
  std::optional<Chunk> chunk_of_all_labels(const Caller& caller) const;
  void add_chunk(const std::vector<Observation>& wanted, const Caller& caller);
  void compile(Chunk& chunk, const PortedTask& ported, const Caller& caller) const;
  Share share_of(const Chunk& chunk, std::vector<std::pair<int, int>> indices_and_examples) const;

  const ReasonerSetup& setup_;
  Role role_;
  std::vector<Chunk> chunks_;
  std::map<Observation, Place> places_;
  std::vector<Observation> last_;
  std::vector<Share> shares_;  // of those
};

}  // namespace ndprop
