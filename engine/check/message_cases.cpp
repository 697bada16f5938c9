// The cases of a message policy.
#include "engine/check/cases.hpp"
#include "engine/check/sample_programs.hpp"
#include "engine/messages/message_lanes.hpp"
#include "engine/program/normalize.hpp"

namespace ndprop {

// Every kind of factor, in lanes of unlike dials. The smaller program is soon solved, so lanes begin afresh.
void add_message_cases(std::vector<Case>& cases) {
  for (const int rules : {3, 14})
    cases.push_back({concat("messages ", rules),
                     [=](Workbench& bench) {
                       constexpr int kLanes = 35;
                       Program program = sample_program({.rules = rules, .weighted = true});
                       program.add_choice(0);
                       program.add_choice(1, std::vector{negative(2), positive(0)});
                       program.add_constraint(std::vector{positive(1), negative(3)});
                       program.add_constraint(std::vector{negative(0)});
                       const FactorGraph graph(normalize(program));
                       std::vector<Dials> dials(kLanes);
                       for (Dials& own : dials)
                         for (float& dial : own) dial = static_cast<float>(bench.random.real(-0.5, 0.5));
                       MessageLanes lanes(bench.tape.device(), graph, dials, 1);
                       lanes.run(2);
                       lanes.run(1);
                       std::vector<float> out;
                       for (int lane = 0; lane < kLanes; ++lane) {
                         std::ranges::copy(lanes.degrees(lane), std::back_inserter(out));
                         std::ranges::copy(lanes.rounded(lane), std::back_inserter(out));
                         out.push_back(static_cast<float>(lanes.broken(lane)));
                       }
                       return Tensor{bench.upload(out), nullptr, 1, static_cast<int>(out.size())};
                     },
                     /*differentiable=*/false});
}

}  // namespace ndprop
