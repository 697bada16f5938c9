#include "frontends/workflows/reasoner/arrays.hpp"

#include <cmath>

namespace ndprop {
namespace {

using Way = Transfer::Way;

bool is_lone(const Port& port) { return port.values.size() == 1; }
int width_of(const Share& share, const Port& port) { return port.slots() * columns_of(share); }
float* part_of(float* row, const Share& share, const Port& port) {
  return row + Size{port.slot} * columns_of(share);
}

Transfer transfer_slots(const Share& share, const Port& port, std::size_t values, Size pitch,
                        const float* from, float* to, Way way) {
  return {static_cast<int>(values),
          columns_of(share),
          pitch,
          share.example_of.data(),
          from,
          to,
          way,
          port.slots()};
}

// Empty if nothing is.
std::string what_is_wrong(std::span<const float> slot, const Port& port, Numbers kind) {
  const auto text = [](float number) { return std::isnan(number) ? "NaN" : concat(number); };
  if (kind == Numbers::classes) {
    const auto most = static_cast<float>(std::max<std::size_t>(port.values.size() - 1, 1));
    return slot[0] >= -1 && slot[0] <= most && slot[0] == std::floor(slot[0])
               ? ""
               : concat("its world has ", text(slot[0]), ", which is no whole number from -1 to ", most);
  }
  const auto is_infinite = [](float number) { return std::isinf(number); };
  if (kind == Numbers::finite_logits)
    return std::ranges::any_of(slot, is_infinite) ? "an infinite logit needs exact or piecewise reasoning"
                                                  : what_is_wrong(slot, port, Numbers::logits);
  float sum = 0;
  for (const float number : slot) {
    if (kind == Numbers::logits ? std::isnan(number) : !(number >= 0 && number <= 1))
      return text(number) + (kind == Numbers::logits ? " is not a logit" : " is not a degree from 0 to 1");
    sum += number;
  }
  if (is_lone(port)) return "";
  if (kind == Numbers::logits && std::isinf(std::ranges::max(slot))) return "its largest logit is infinite";
  if (kind != Numbers::probabilities || std::abs(sum - 1) <= kMostRoundingOfSum) return "";
  return concat("its degrees add up to ", sum,
                ", but exactly one of its values is true; is a softmax missing?");
}

}  // namespace

Transfer transfer(const Share& share, std::size_t values, const float* from, float* to, Way way) {
  return transfer_slots(share, {}, values, columns_of(share), from, to, way);
}

void take_input(Tape& tape, const Share& share, const Port& port, const float* array, const Tensor& scores,
                bool are_logits) {
  float* own = part_of(scores.data, share, port);
  const int width = width_of(share, port);
  tape.run(transfer_slots(share, port, port.values.size(), scores.columns, array, own, Way::in));
  if (is_lone(port) && are_logits) tape.device().zero(own + scores.columns, width * sizeof(float));
  if (is_lone(port) && !are_logits) tape.run(Mix{width, nullptr, own, 0, -1, 1, own + scores.columns});
}

void give_gradient(Tape& tape, const Share& share, const Port& port, const Tensor& scores, float* array,
                   bool are_logits) {
  float* own = part_of(scores.grad, share, port);
  if (is_lone(port) && !are_logits)
    tape.run(Mix{width_of(share, port), own, own + scores.columns, 1, -1, 0, own});
  tape.run(transfer_slots(share, port, port.values.size(), scores.columns, own, array, Way::added_out));
}

void give_degrees(Tape& tape, const Share& share, const Port& port, const Tensor& degrees, float* array) {
  tape.run(transfer_slots(share, port, port.values.size(), degrees.columns,
                          part_of(degrees.data, share, port), array, Way::out));
}

// A lone atom is true in its class 0, and its -1 becomes 2, which is no class either.
void take_world(Tape& tape, const Share& share, const Port& port, const float* array, const Tensor& world) {
  float* own = part_of(world.data, share, port);
  tape.run(transfer_slots(share, port, 1, 0, array, own, Way::in));
  if (is_lone(port)) tape.run(Mix{width_of(share, port), nullptr, own, 0, -1, 1, own});
}

void give_world(Tape& tape, const Share& share, const Port& port, const Tensor& world, float* array) {
  float* own = part_of(world.data, share, port);
  if (is_lone(port)) tape.run(Mix{width_of(share, port), nullptr, own, 0, -1, 1, own});
  tape.run(transfer_slots(share, port, 1, 0, own, array, Way::out));
}

void check_array(Device& device, const Port& port, std::size_t index, const float* array,
                 std::size_t examples, Numbers kind) {
  const std::size_t width = kind == Numbers::classes ? 1 : port.values.size(), slots = port.slots();
  std::vector<float> copy;
  if (!device.is_host()) array = (copy = download(device, array, examples * slots * width)).data();
  for (std::size_t i = 0; i < examples * slots; ++i)
    if (const std::string cause = what_is_wrong({array + i * width, width}, port, kind); !cause.empty())
      fail("input ", index, " (", port.pattern, "), example ", i / slots,
           port.axes.empty() ? "" : concat(", slot ", i % slots), ": ", cause);
}

}  // namespace ndprop
