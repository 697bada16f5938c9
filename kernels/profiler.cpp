#include "kernels/profiler.hpp"

#include <algorithm>
#include <iomanip>
#include <numeric>

namespace ndprop {
namespace {

// The compiler spells out T in this function's signature.
template <class T>
std::string type_name() {
  const std::string_view signature = __PRETTY_FUNCTION__, marker = "T = ndprop::";
  const std::size_t first = signature.find(marker) + marker.size();
  return std::string(signature.substr(first, signature.find_first_of(";]", first) - first));
}

template <class... Ops>
std::vector<std::string> names_of(const std::variant<Ops...>* /*tag*/) {
  return {type_name<Ops>()...};
}

template <class... Ops>
bool is_one_of(const Op& op) {
  return (std::holds_alternative<Ops>(op) || ...);
}

}  // namespace

const char* op_name(std::size_t index) {
  static const std::vector<std::string> names = names_of(static_cast<const Op*>(nullptr));
  return names.at(index).c_str();
}

void Profiler::run(const Op& op) {
  const double seconds = inner_->time([&] { inner_->run(op); });
  const std::lock_guard lock(trunk_->mutex_);
  trunk_->seconds_[op.index()] += seconds;
  ++trunk_->calls_[op.index()];
  trunk_->total_ += seconds;
  if (is_one_of<AddRows, Images, Features, ConvPool, ConvPoolGrad, Linear, LinearGrad, ReluGrad, Softmax,
                SoftmaxGrad, AdamStep, Conv, ConvInputGrad, ConvWeightGrad, Pool, PoolGrad, GroupNorm,
                GroupNormGrad, SumColumns, Relu, Dropout, Regroup, WarpedImages>(op))
    trunk_->network_ += seconds;
}

std::unique_ptr<Device> Profiler::branch() {
  auto made = std::make_unique<Profiler>(inner_->branch());
  made->trunk_ = trunk_;
  return made;
}

double Profiler::logic_percent() const { return total_ > 0 ? 100 * (1 - network_ / total_) : 0; }

std::string Profiler::table() const {
  std::vector<std::size_t> order(seconds_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::greater{}, [&](std::size_t i) { return seconds_[i]; });
  std::string text;
  for (const std::size_t i : order)
    if (calls_[i] > 0)
      text += concat(std::left, std::setw(18), op_name(i), std::right, std::fixed, std::setprecision(3),
                     std::setw(9), seconds_[i], " s", std::setprecision(1), std::setw(6),
                     100 * seconds_[i] / total_, '%', std::setw(9), calls_[i], " calls\n");
  return text;
}

}  // namespace ndprop
