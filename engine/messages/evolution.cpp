// What a policy is for, a model soon, lies hundreds of iterations behind its weights, and no useful gradient
// passes through so many. But it has few knobs, and its lanes are independent. So each lane tries the dials
// turned a little at random, opposite turns in pairs, and the weights move towards the turns that did better
// than the others on the same program (Salimans et al., 2017).
#include "engine/messages/evolution.hpp"

#include <cmath>

#include "engine/io/files.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr float kTurn = 0.25F;

// Any model outranks none. Then sooner is better; or fewer broken factors, which guides a policy that has yet
// to solve anything.
std::vector<float> try_lanes(MessageInstance& problem, MessageLanes& lanes, int iterations) {
  constexpr float kForHaste = 0.25F, kForNearness = 0.05F;
  std::vector<float> scores(lanes.lanes(), -INFINITY);
  int open = lanes.lanes();
  while (open > 0 && lanes.iterations() < iterations) {
    lanes.run(std::min(kIterationsInRun, iterations - lanes.iterations()));
    for (int lane = 0; lane < lanes.lanes(); ++lane) {
      if (scores[lane] > 0) continue;
      if (problem.model_in(lanes, lane)) {
        scores[lane] = 1 + kForHaste * std::log(static_cast<float>(iterations) /
                                                static_cast<float>(lanes.found_at(lane)));
        --open;
      } else {
        const auto broken = static_cast<float>(std::max(lanes.broken(lane), 1));
        scores[lane] = std::max(scores[lane], -kForNearness * std::log(broken));
      }
    }
  }
  return scores;
}

// What one program teaches.
struct Lesson {
  MessagePolicy::Features features{};
  Dials direction{};
  double unsolved = 0;  // the share of lanes
};

Lesson learn_from(Device& device, const Program& program, const MessagePolicy& policy,
                  const EvolutionRecipe& recipe, Random random) {
  constexpr float kLeastSpread = 0.1F;  // so that lanes that hardly differ teach little
  MessageInstance problem(program);
  const Dials centre = policy.dials_for(problem.graph);
  std::vector<Dials> turns(recipe.lanes), dials(recipe.lanes);
  for (int lane = 0; lane < recipe.lanes; ++lane)
    for (int knob = 0; knob < Knob::count; ++knob) {
      turns[lane][knob] = lane % 2 == 1 ? -turns[lane - 1][knob] : random.chance(0.5) ? 1.0F : -1.0F;
      dials[lane][knob] = centre[knob] + kTurn * turns[lane][knob];
    }
  MessageLanes lanes(device, problem.graph, dials, random.key());
  const std::vector<float> scores = try_lanes(problem, lanes, recipe.iterations);

  const auto count = static_cast<float>(recipe.lanes);
  const float mean = std::accumulate(scores.begin(), scores.end(), 0.0F) / count;
  float variance = 0;
  for (const float score : scores) variance += (score - mean) * (score - mean) / count;
  Lesson lesson{.features = MessagePolicy::features_of(problem.graph)};
  for (int lane = 0; lane < recipe.lanes; ++lane) {
    const float lead = (scores[lane] - mean) / (std::sqrt(variance) + kLeastSpread);
    for (int knob = 0; knob < Knob::count; ++knob) lesson.direction[knob] += lead * turns[lane][knob] / count;
    if (scores[lane] <= 0) lesson.unsolved += 1.0 / recipe.lanes;
  }
  return lesson;
}

class Evolution {
 public:
  Evolution(Device& device, MessagePolicy& policy, const EvolutionRecipe& recipe,
            const std::vector<const Program*>& programs, const std::vector<const Program*>& held_out,
            const PolicyRun& run)
      : device_(device),
        policy_(policy),
        recipe_(recipe),
        programs_(programs),
        held_out_(held_out),
        run_(run),
        order_(Random(recipe.seed).permutation(programs.size())),
        epoch_size_(static_cast<Size>(programs_in_epoch(programs.size(), recipe.epoch_size))) {}

  PolicyHistory train() {
    const bool saves = !held_out_.empty() && !run_.out.empty();
    const Checkpointing checkpointing{.settings = settings(), .every = run_.epochs_between(recipe_.epochs)};
    history_.best_policy = policy_.store();
    if (const TensorFile* checkpoint = run_.resume_from) {
      policy_ = MessagePolicy::load(*checkpoint);
      checkpointing.settings.expect_same_as(*checkpoint);
      history_.restore_best(*checkpoint);
      first_epoch_ += static_cast<int>(stored_integer(*checkpoint, "epochs_done", 0, recipe_.epochs));
    }
    for (int epoch = first_epoch_; epoch <= recipe_.epochs; ++epoch) {
      const EpochReport report = run_epoch(epoch);
      history_.seconds += report.seconds;
      if (run_.callbacks.on_epoch) run_.callbacks.on_epoch(report);
      if (held_out_.empty() || !checkpointing.is_due(epoch, recipe_.epochs)) continue;
      const bool is_best = history_.add(
          report,
          solved_percent(solve_by_messages(device_, policy_, held_out_, {.iterations = recipe_.iterations})),
          policy_.store(), run_);
      if (saves && is_best) write_file(run_.out, history_.best_policy.serialize());
      if (saves) save_checkpoint(epoch, checkpointing.settings);
    }
    if (saves) write_file(run_.out, history_.best_policy.serialize());
    return history_;
  }

 private:
  RunSettings settings() const {
    const auto digest = [](const std::vector<const Program*>& programs) {
      Fingerprint all;
      for (const Program* program : programs) all.add(*program);
      return all.value();
    };
    RunSettings settings;
    settings.set("data", digest(programs_));
    settings.set("validation", digest(held_out_));
    settings.set("lanes", recipe_.lanes);
    settings.set("iterations", recipe_.iterations);
    settings.set("epochs", recipe_.epochs);
    settings.set("batch", recipe_.batch);
    settings.set("epoch_size", epoch_size_);
    settings.set("rate", recipe_.rate);
    settings.set("seed", recipe_.seed);
    settings.set("validate_every", run_.validate_every);
    return settings;
  }

  void save_checkpoint(int epoch, const RunSettings& settings) const {
    TensorFile checkpoint = history_.with_best(policy_.store());
    checkpoint.metadata["epochs_done"] = concat(epoch);
    settings.store(checkpoint);
    write_file(checkpoint_path(run_.out), checkpoint.serialize());
    if (run_.callbacks.on_checkpoint) run_.callbacks.on_checkpoint(epoch);
  }

  // Tries are numbered through all epochs, and each has its own random numbers.
  EpochReport run_epoch(int epoch) {
    const Stopwatch watch;
    const Size end = epoch * epoch_size_, all = recipe_.epochs * epoch_size_;
    double unsolved = 0;
    for (Size first = end - epoch_size_; first < end; first += recipe_.batch) {
      if (run_.callbacks.stop()) throw Stopped{};
      std::vector<Lesson> lessons(std::min<Size>(recipe_.batch, end - first));
      share_programs(device_, static_cast<int>(lessons.size()), [&](int item, Device& own) {
        const Program& program = *programs_[order_[(first + item) % order_.size()]];
        lessons[item] = learn_from(own, program, policy_, recipe_, Random(recipe_.seed, first + item + 1));
      });
      // The rate falls to 0 over the second half.
      const float left = static_cast<float>(all - first) / static_cast<float>(all);
      for (const Lesson& lesson : lessons) {
        apply(lesson, recipe_.rate * std::min(1.0F, 2 * left));
        unsolved += lesson.unsolved;
      }
      const Size done = first + std::ssize(lessons);
      if (run_.callbacks.on_step)
        run_.callbacks.on_step({epoch, recipe_.epochs,
                                static_cast<double>(done - (first_epoch_ - 1) * epoch_size_),
                                static_cast<double>(all - done)});
    }
    return {epoch, recipe_.epochs, unsolved / static_cast<double>(epoch_size_), watch.seconds()};
  }

  void apply(const Lesson& lesson, float rate) {
    constexpr float kLargest = 1e3F;  // a stored weight must be finite, whatever the rate
    for (int feature = 0; feature < MessagePolicy::kFeatures; ++feature)
      for (int knob = 0; knob < Knob::count; ++knob) {
        float& weight = policy_.weights[feature][knob];
        weight = std::clamp(weight + rate * lesson.features[feature] * lesson.direction[knob], -kLargest,
                            kLargest);
      }
  }

  Device& device_;
  MessagePolicy& policy_;
  const EvolutionRecipe& recipe_;
  const std::vector<const Program*>&programs_, &held_out_;
  const PolicyRun& run_;
  std::vector<int> order_;
  Size epoch_size_;
  int first_epoch_ = 1;
  PolicyHistory history_;
};

}  // namespace

PolicyHistory evolve_policy(Device& device, MessagePolicy& policy, const EvolutionRecipe& recipe,
                            const std::vector<const Program*>& programs,
                            const std::vector<const Program*>& held_out, const PolicyRun& run) {
  if (programs.empty()) fail("there is nothing to learn from: there is no program");
  return Evolution(device, policy, recipe, programs, held_out, run).train();
}

}  // namespace ndprop
