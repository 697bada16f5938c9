#include "engine/remedies/renaming.hpp"

#include <cmath>

#include "engine/perception/fit.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

// The work of judging an example, in edges and degrees.
std::int64_t work_of_example(const Dataset& data) {
  const Layout layout = data.reasoner->layout();
  std::int64_t work = 0;
  const std::vector<int> examples = spread_over(data.examples.size(), 64);
  for (const int example : examples) {
    const Plan& plan = layout.plans.plan_with(layout.plan_of[example]);
    work += std::ssize(plan.terms) + 16 * plan.atoms;
  }
  return work / std::ssize(examples);
}

enum class Moves { swaps, all };

class Climb {
 public:
  Climb(Perceiver& perceiver, const Dataset& data, bool on_likeliest, const Stop& stop)
      : stop_(stop),
        work_of_example_(work_of_example(data)),
        examples_(sample_of(
            data, std::clamp<std::int64_t>(kWorkOfTrial / work_of_example_, kFewestExamples, kMostExamples),
            kMostSlots)),
        degrees_(perceiver.read(data, examples_)),
        judge_(perceiver.judge(data, examples_)) {
    constexpr float kDoubt = 1e-3F;  // so that one sure and wrong reading does not outweigh all others
    if (on_likeliest) degrees_ = made_certain(data.task, std::move(degrees_));
    for (std::size_t f = 0; f < degrees_.size(); ++f) {
      const std::size_t classes = data.task.families[f].classes.size();
      for (float& degree : degrees_[f]) degree += kDoubt * (1 / static_cast<float>(classes) - degree);
      unchanged.push_back(first_integers(classes));
      if (perceiver.can_rename(f)) families.push_back(f);
    }
  }

  bool has_budget() const { return work_ < kMostWork; }

  std::vector<float> losses_under(const Renaming& renaming) {
    if (stop_()) throw Stopped{};
    work_ += work_of_example_ * std::ssize(examples_);
    InputDegrees renamed = degrees_;
    for (const std::size_t f : families)
      for (std::size_t first = 0, classes = renaming[f].size(); first < renamed[f].size(); first += classes)
        for (std::size_t c = 0; c < classes; ++c) renamed[f][first + renaming[f][c]] = degrees_[f][first + c];
    return judge_(renamed);
  }

  // To the top, and returns the mean loss there.
  double from(Renaming& renaming, Moves moves) {
    double loss = mean_of(losses_under(renaming));
    for (double before = HUGE_VAL; loss < before && has_budget();) {
      before = loss;
      for (const std::size_t f : families)
        for (int a = 0; a < std::ssize(renaming[f]); ++a)
          for (int b = 0; b < std::ssize(renaming[f]) && has_budget(); ++b)
            try_changes(renaming, loss, f, a, b, moves);
    }
    return loss;
  }

  Renaming unchanged;
  std::vector<std::size_t> families;  // that can be renamed

 private:
  static constexpr std::int64_t kWorkOfTrial = 2'000'000, kMostWork = 4'000'000'000, kFewestExamples = 32,
                                kMostExamples = 2048, kMostSlots = 8192;

  // Swaps two names; and moves the one to the other's place, with those between stepping aside, which mends
  // classes that are read in the right order but out of place.
  void try_changes(Renaming& renaming, double& loss, std::size_t family, int a, int b, Moves moves) {
    const auto attempt = [&](const auto& changed) {
      Renaming other = renaming;
      for (int& name : other[family]) name = changed(name);
      if (const double own = mean_of(losses_under(other)); own < loss) {
        loss = own;
        renaming = std::move(other);
      }
    };
    if (a < b) attempt([&](int name) { return name == a ? b : name == b ? a : name; });
    if (std::abs(a - b) < 2 || moves == Moves::swaps) return;
    attempt([&](int name) {
      return name == a ? b : name < std::min(a, b) || name > std::max(a, b) ? name : name + (a < b ? -1 : 1);
    });
  }

  const Stop& stop_;
  std::int64_t work_of_example_, work_ = 0;
  std::vector<int> examples_;
  InputDegrees degrees_;
  Perceiver::Judge judge_;
};

bool is_beyond_chance(const std::vector<float>& before, const std::vector<float>& after) {
  constexpr double kStandardErrors = 3, kLeastGain = 0.005;
  double squares = 0;
  const double gain = mean_of(before) - mean_of(after);
  for (std::size_t i = 0; i < before.size(); ++i) squares += std::pow(before[i] - after[i] - gain, 2);
  return gain > kLeastGain * mean_of(before) &&
         gain > kStandardErrors * std::sqrt(squares) / static_cast<double>(before.size());
}

}  // namespace

std::optional<Renaming> better_renaming(Perceiver& perceiver, const Dataset& data, RenamingSearch search,
                                        const Stop& stop) {
  constexpr int kRandomStarts = 12;
  Climb climb(perceiver, data, search == RenamingSearch::sure, stop);
  Renaming best = climb.unchanged;
  double least = climb.from(best, Moves::all);
  const auto keep_if_best = [&](const Renaming& renaming, double loss) {
    if (loss < least) best = renaming;
    least = std::min(least, loss);
  };
  Random random(0);
  for (int start = 0; search != RenamingSearch::near && start < kRandomStarts && climb.has_budget();
       ++start) {
    Renaming renaming = climb.unchanged;
    for (const std::size_t f : climb.families) random.shuffle(renaming[f]);
    const double loss = climb.from(renaming, Moves::swaps);
    keep_if_best(renaming, loss);
  }
  for (const std::size_t f : search == RenamingSearch::sure ? climb.families : std::vector<std::size_t>()) {
    Renaming renaming = climb.unchanged;
    for (std::size_t turn = 1; turn < renaming[f].size(); ++turn) {
      std::rotate(renaming[f].begin(), renaming[f].begin() + 1, renaming[f].end());
      keep_if_best(renaming, mean_of(climb.losses_under(renaming)));
    }
  }
  if (!is_beyond_chance(climb.losses_under(climb.unchanged), climb.losses_under(best))) return std::nullopt;
  return best;
}

std::string renaming_text(const Task& task, const Renaming& renaming) {
  constexpr int kMostListed = 6;
  std::string text;
  int listed = 0;
  for (std::size_t f = 0; f < renaming.size(); ++f) {
    const Family& family = task.families[f];
    for (int c = 0; c < std::ssize(family.classes); ++c) {
      if (renaming[f][c] == c) continue;
      if (++listed > kMostListed) return text + ", …";
      text += concat(text.empty() ? "" : ", ", family.name, ' ', family.classes[c], " as ",
                     family.classes[renaming[f][c]]);
    }
  }
  return text;
}

}  // namespace ndprop
