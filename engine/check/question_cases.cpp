// The cases of questions about worlds. The evidence is that three slots of three outcomes add up to 2 or 3,
// and there is a fourth that the circuit passes over.
#include "autodiff/questions.hpp"
#include "engine/check/cases.hpp"
#include "engine/plan/batches.hpp"

namespace ndprop {
namespace {

constexpr int kOutcomes = 3, kReadSlots = 3, kSlots = 4;

// It has a tape of its own, as the questions run their own backward pass.
Tensor ask(Workbench& bench, const std::string& kind, int columns) {
  auto& plans = bench.keep<PlanSet>(bench.tape.device(), std::vector{sum_circuit(kReadSlots)});
  const Batch& batch = bench.keep<Batches>(plans, columns)[0];
  std::vector<int> rows(plans.plans()[0].atoms, Facts::kNoRow);
  for (int atom = 0; atom < kReadSlots * kOutcomes; ++atom)
    rows[atom] = atom % kOutcomes * kSlots + atom / kOutcomes;
  auto& tape = bench.keep<Tape>(bench.tape.device());
  const Tensor surprises =
      surprises_of(tape, bench.input(kOutcomes, kSlots * columns, -2, 2), /*are_logits=*/true);
  Questions questions(tape, batch, {{bench.upload(rows), kOutcomes * kSlots}}, {surprises});
  if (kind == "entropy") return questions.entropy();
  if (kind == "marginals") return questions.marginals()[0];
  if (kind == "likeliest") return questions.likeliest_world()[0];
  if (kind == "draws") return questions.draw_worlds(2, 5)[1][0];
  // The first slot is observed as 1, and the last as 2.
  std::vector<float> world(Size{kSlots} * columns, -1);
  std::fill_n(world.begin(), columns, 1);
  std::fill_n(world.rbegin(), columns, 2);
  return questions.log_probability({{bench.upload(world), nullptr, 1, kSlots * columns}});
}

}  // namespace

void add_question_cases(std::vector<Case>& cases, int columns) {
  for (const std::string kind : {"observed", "entropy", "marginals", "likeliest", "draws"})
    cases.push_back({concat(kind == "draws" ? "" : "ask ", kind, ' ', columns),
                     [=](Workbench& bench) { return ask(bench, kind, columns); },
                     kind == "observed" || kind == "entropy"});
}

}  // namespace ndprop
