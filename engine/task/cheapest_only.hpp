#pragma once
// NeurASP's opt=True: of all the stable models of all worlds, only those of least cost count.
#include "engine/stop.hpp"
#include "engine/task/task.hpp"

namespace ndprop {

// With every world open to it, and what is observed. A slot has kNoAtom for a class that the program does not
// mention.
Program over_all_worlds(Program program, const std::vector<Slot>& slots, std::span<const Literal> observed);

// Finds the least cost of a model in which `observed` holds, and replaces the program's costs with
// constraints against any greater one. The program is normalized, and stays so. Throws Stopped.
void keep_cheapest_only(Program& program, const std::vector<Slot>& slots, std::span<const Literal> observed,
                        const Stop& stop);

// The models that are left are often few. Then the program becomes a list of those in which `observed` holds,
// which compiles at once whatever the rules were. Only the inputs and `outputs` keep their meaning.
void list_models_if_few(Program& program, const std::vector<Slot>& slots, std::span<const Literal> observed,
                        std::span<const Atom> outputs, const Stop& stop);

}  // namespace ndprop
