// Compiled once for each instruction set.
#include "kernels/cpu/conv.hpp"
#include "kernels/cpu/conv_pool.hpp"
#include "kernels/cpu/conv_pool_grad.hpp"
#include "kernels/cpu/decide.hpp"
#include "kernels/cpu/first_state.hpp"
#include "kernels/cpu/gru_grad.hpp"
#include "kernels/cpu/images.hpp"
#include "kernels/cpu/linear.hpp"
#include "kernels/cpu/propagate.hpp"
#include "kernels/cpu/weigh.hpp"

namespace ndprop::cpu::ND_ISA {

void launch_op(Workers& workers, const Op& op) {
  // Or std::visit would bring its exception, built for this instruction set, for the linker to pick.
  if (op.valueless_by_exception()) __builtin_unreachable();
  std::visit([&](const auto& which) { launch(workers, which); }, op);
}

}  // namespace ndprop::cpu::ND_ISA
