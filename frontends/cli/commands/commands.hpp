#pragma once
// The subcommands of `ndprop`.
#include "frontends/cli/flags/options.hpp"
#include "frontends/cli/output/console.hpp"

namespace ndprop {

std::shared_ptr<Command> solve_command();
std::shared_ptr<Command> query_command();
std::shared_ptr<Command> inspect_command();
std::shared_ptr<Command> train_command();
std::shared_ptr<Command> infer_command();
std::shared_ptr<Command> train_policy_command();
std::shared_ptr<Command> generate_command();
std::shared_ptr<Command> selfcheck_command();

}  // namespace ndprop
