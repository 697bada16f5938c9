#pragma once
// The engine's reasoners are made for a known list of observations; a caller's arrive call by call. So those
// that are new in a call get a reasoner of their own, a chunk, and each is remembered with its place there.
#include "engine/reasoner/choice.hpp"
#include "frontends/api/ported_task.hpp"

namespace ndprop::api {

// What is fixed when a caller's reasoner is made.
struct ReasonerSetup {
  Device& device;
  ndprop_program program;
  std::shared_ptr<const PortedTask> plain;  // with no example's rules
  ReasonerSettings settings;
  std::int64_t max_nodes;
};

// Examples of a call that go through one chunk together.
struct Share {
  const Reasoner& reasoner;
  Batches batches;           // one
  Buffer<int> example_of;    // by column of that batch
  Buffer<float> impossible;  // likewise: minus infinity or 0; empty if all are possible
  std::optional<int> first_impossible;
};

class ObservationCache {
 public:
  ObservationCache(const ReasonerSetup& setup, Purpose purpose) : setup_(setup), purpose_(purpose) {}

  // Valid until the next call. For the same observations as in the last one, it touches no device.
  const std::vector<Share>& shares_of(const ndprop_batch& batch);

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
    bool is_cheap = false;  // to make again
  };
  struct Place {
    std::size_t chunk;
    int index;
  };
  std::vector<Observation> observations_in(const ndprop_batch& batch) const;
  void add_chunk(const std::vector<Observation>& wanted);
  void compile(Chunk& chunk, const PortedTask& ported) const;
  Share share_of(const Chunk& chunk, std::vector<std::pair<int, int>> indices_and_examples) const;

  const ReasonerSetup& setup_;
  Purpose purpose_;
  std::vector<Chunk> chunks_;
  std::map<Observation, Place> places_;
  std::vector<Observation> last_;
  std::vector<Share> shares_;  // of those
};

}  // namespace ndprop::api
