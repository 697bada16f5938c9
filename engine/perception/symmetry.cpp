#include "engine/perception/symmetry.hpp"

#include <cmath>

#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr int kOpenClass = -1;
constexpr std::size_t kFewExamples = 4;  // most renamings fail on these already
constexpr std::int64_t kMostWork = 40'000'000, kWorkOfTrial = 2000;

bool is_identity(const Renaming& renaming) {
  for (const std::vector<int>& family : renaming)
    for (int c = 0; c < std::ssize(family); ++c)
      if (family[c] != c && family[c] != kOpenClass) return false;
  return true;
}

}  // namespace

// A branch-and-bound search for the renaming of largest gain.
struct Symmetries::Hunt {
  explicit Hunt(const Task& task) {
    for (const Family& family : task.families) {
      const std::size_t classes = family.classes.size();
      partial.push_back(partial.size() < task.read_families() ? std::vector(classes, kOpenClass)
                                                              : first_integers(classes));
      gains.emplace_back(classes, std::vector<double>(classes));
    }
  }
  Renaming partial;
  Gains gains;
  bool must_change = false;
  std::optional<Renaming> best;
  double best_gain = -1;
};

Symmetries::Symmetries(Device& device, const Task& task, const Reasoner& reasoner,
                       const std::vector<int>& examples)
    : task_(task),
      examples_(examples),
      first_few_(examples.begin(),
                 examples.begin() + static_cast<std::ptrdiff_t>(std::min(kFewExamples, examples.size()))),
      few_(device, task, reasoner, first_few_),
      all_(device, task, reasoner, examples) {
  Random random(0);
  const Layout layout = reasoner.layout();
  for (const int example : examples)
    work_of_example_ += std::ssize(layout.plans.plan_with(layout.plan_of[example]).terms);
  work_of_example_ /= std::max<std::int64_t>(1, std::ssize(examples));
  for (std::size_t f = 0; f < task.families.size(); ++f) {
    const Family& family = task.families[f];
    for (int c = 0; c < std::ssize(family.classes) && f < task.read_families(); ++c)
      classes_.push_back({f, c});
    work_of_example_ += std::ssize(family.slots) * std::ssize(family.classes);
    // Uneven weights, since under even ones a long sum or a parity hardly depends on any one input.
    for (float& weight :
         weights_.emplace_back(examples.size() * family.slots.size() * (family.classes.size() + 1)))
      weight = static_cast<float>(std::exp(random.real(0, 8)));
  }
}

InputDegrees Symmetries::degrees_under(const Renaming& renaming, std::size_t examples) const {
  InputDegrees degrees;
  for (std::size_t f = 0; f < renaming.size(); ++f) {
    const std::size_t classes = renaming[f].size(), slots = examples * task_.families[f].slots.size();
    std::vector<float>& own = degrees.emplace_back(slots * classes);
    for (std::size_t slot = 0; slot < slots; ++slot) {
      const float* weights = &weights_[f][slot * (classes + 1)];
      const std::span<float> row(&own[slot * classes], classes);
      std::ranges::fill(row, weights[classes]);
      for (std::size_t c = 0; c < classes; ++c)
        if (renaming[f][c] != kOpenClass) row[renaming[f][c]] = weights[c];
      const double sum = std::accumulate(row.begin(), row.end(), 0.0);
      for (float& degree : row) degree = static_cast<float>(degree / sum);
    }
  }
  return degrees;
}

bool Symmetries::keeps_labels(const Renaming& partial) {
  if (is_identity(partial)) return true;
  Renaming unchanged = partial;
  for (std::vector<int>& family : unchanged)
    for (int c = 0; c < std::ssize(family); ++c) family[c] = family[c] == kOpenClass ? kOpenClass : c;
  const auto agree = [&](HostLosses& losses, std::size_t examples) {
    work_ += 2 * work_of_example_ * static_cast<std::int64_t>(examples);
    const auto close = [](float a, float b) { return std::abs(a - b) <= 1e-4F + 1e-5F * std::abs(a); };
    return std::ranges::equal(losses(degrees_under(partial, examples)),
                              losses(degrees_under(unchanged, examples)), close);
  };
  return agree(few_, first_few_.size()) &&
         (examples_.size() == first_few_.size() || agree(all_, examples_.size()));
}

void Symmetries::extend(Hunt& hunt, std::size_t position, double gained) {
  if (position == classes_.size()) {
    if (hunt.must_change && is_identity(hunt.partial)) return;
    hunt.best = hunt.partial;
    hunt.best_gain = gained;
    return;
  }
  double most_later = 0;
  for (const auto [family, index] : std::span(classes_).subspan(position + 1))
    most_later += std::ranges::max(hunt.gains[family][index]);
  const auto [family, index] = classes_[position];
  const std::vector<double>& gains = hunt.gains[family][index];
  std::vector<int> targets = first_integers(gains.size());
  std::erase_if(targets, [&, family = family](int target) {
    return std::ranges::count(hunt.partial[family], target) > 0;
  });
  std::ranges::stable_sort(targets, std::greater{}, [&](int target) { return gains[target]; });
  for (const int target : targets) {
    if (gained + gains[target] + most_later <= hunt.best_gain) break;
    work_ += kWorkOfTrial;
    if (work_ > kMostWork) {
      was_cut_short_ = true;
      break;
    }
    hunt.partial[family][index] = target;
    if (keeps_labels(hunt.partial)) extend(hunt, position + 1, gained + gains[target]);
  }
  hunt.partial[family][index] = kOpenClass;
}

std::optional<Renaming> Symmetries::any() {
  Hunt hunt(task_);
  work_ = 0;
  hunt.must_change = true;
  extend(hunt, 0, 0);
  return hunt.best;
}

double Symmetries::best_recognition(const std::map<std::size_t, Confusion>& confusions) {
  Hunt hunt(task_);
  work_ = 0;
  hunt.best_gain = 0;
  for (const auto& [family, counts] : confusions) {
    double all = 0;
    for (const std::vector<int>& row : counts) all += std::accumulate(row.begin(), row.end(), 0);
    for (std::size_t read = 0; read < counts.size(); ++read) {
      for (std::size_t truth = 0; truth < counts.size(); ++truth)
        hunt.gains[family][read][truth] =
            100 * counts[truth][read] / all / static_cast<double>(confusions.size());
      hunt.best_gain += hunt.gains[family][read][read];
    }
  }
  extend(hunt, 0, 0);
  return hunt.best_gain;
}

}  // namespace ndprop
