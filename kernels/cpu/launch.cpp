// Compiled once for each instruction set.
#include "kernels/cpu/ops/conv.hpp"
#include "kernels/cpu/ops/conv_pool.hpp"
#include "kernels/cpu/ops/conv_pool_grad.hpp"
#include "kernels/cpu/ops/decide.hpp"
#include "kernels/cpu/ops/first_state.hpp"
#include "kernels/cpu/ops/gru_grad.hpp"
#include "kernels/cpu/ops/images.hpp"
#include "kernels/cpu/ops/linear.hpp"
#include "kernels/cpu/ops/propagate.hpp"
#include "kernels/cpu/ops/warped_images.hpp"
#include "kernels/cpu/ops/weigh.hpp"

namespace ndprop::cpu::ND_ISA {
namespace {

// Not std::visit, which would bring its exception, built for this instruction set, for the linker to pick.
template <class... Ops>
void launch_held(Workers& workers, const std::variant<Ops...>& op) {
  const auto launch_if_held = [&](const auto* held) {
    if (held) launch(workers, *held);
    return held != nullptr;
  };
  static_cast<void>((launch_if_held(std::get_if<Ops>(&op)) || ...));
}

}  // namespace

void launch_op(Workers& workers, const Op& op) { launch_held(workers, op); }

}  // namespace ndprop::cpu::ND_ISA
