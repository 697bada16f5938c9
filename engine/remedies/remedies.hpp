#pragma once
// Watches a training for a stall, and acts.
//
// Many tasks settle at once on a network that ignores its input, or on one that lumps classes together. So a
// few times, early on, the model is tried on some training examples. If it fits them badly, its classes are
// renamed where that helps. If it still does, short trainings from fresh weights try one remedy after
// another, and the run begins again from the best of them, unless it is itself better. All of that leaves a
// training that it does not help as it was, to the bit.
#include "engine/perception/fit.hpp"
#include "engine/remedies/renaming.hpp"

namespace ndprop {

class Remedies {
 public:
  // Of the peak rate: that of the short tries, and the peak of a run that begins from one. Such a run has
  // sure readings early, and at the full rate its rare errors can throw it back to chance.
  static constexpr float kGentleRate = 0.4F;
  enum class FreshStart { untried, declined, taken };
  struct Record {
    std::vector<std::string> done{};  // for the user
    FreshStart fresh_start = FreshStart::untried;
    int lead = 0;  // at the last review: by how many thousandths the loss was below that of a blind model
  };
  struct Context {
    Schedule schedule;
    const Peers& peers;
    const Stop& stop;
    std::function<void(std::uint32_t seed)> start_afresh;  // gives the perceiver first weights
    std::function<void(const std::string&)> tell;          // of each try; may be empty
  };
  // The arguments must outlive it.
  Remedies(Perceiver& perceiver, const Dataset& data, Context context, Record& record);

  // How many a run has had by the end of an epoch.
  static int reviews_by(int epoch, const Schedule& schedule, std::size_t examples);

  // Before each epoch, on all peers.
  void begin_epoch();
  // After an epoch, counted from 1, on all peers. True if the run is to begin again, from the perceiver's
  // weights.
  bool review(int epoch);

 private:
  struct Snapshot {
    explicit Snapshot(const Parameters& from);
    void restore(Parameters& to) const;
    std::vector<float> values, mean, square;
    Size steps;
  };
  static constexpr std::size_t kSlotsInGlance = 768, kSlotsInLook = 8192;
  Fit fit(std::size_t slots = kSlotsInLook);
  Fit undo_relapse(int epoch);  // returns that of the weights that it leaves
  bool rename(RenamingSearch search);
  bool rename_and_recover(int epoch);
  Fit fit_after_a_while(std::uint32_t seed);
  bool revive(const Fit& now, int epoch);
  void train_briefly(std::uint32_t seed, float spread);
  Fit try_once(int number, float spread, double blind_loss);
  bool try_afresh(const Fit& stalled, int epoch);
  // All peers take the first one's, so that they decide alike.
  void agree_on(std::span<float> values) const;

  Perceiver& perceiver_;
  const Dataset& data_;
  Context context_;
  Record& record_;
  std::string last_renaming_;
  std::optional<Snapshot> before_epoch_;
};

}  // namespace ndprop
