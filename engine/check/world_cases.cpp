// The cases of exact circuits and of sampled worlds.
#include "autodiff/worlds.hpp"
#include "engine/check/cases.hpp"
#include "engine/check/sample_programs.hpp"
#include "engine/plan/batches.hpp"
#include "engine/plan/builder.hpp"

namespace ndprop {
namespace {

// `columns` examples of one circuit, and then one more as a part of its own.
Batch two_parts(Workbench& bench, const Plan& plan, int columns, Use second = Use::any) {
  std::vector both{plan, plan};
  both[1].use = second;
  auto& plans = bench.keep<PlanSet>(bench.tape.device(), both);
  std::vector<int> plan_of(columns, 0);
  if (columns > 0) plan_of.push_back(1);
  return bench.keep<Batches>(plans, std::vector<std::vector<int>>{first_integers(plan_of.size())},
                             plan_of)[0];
}

Case weigh_case(const std::string& kind, int slots, int columns) {
  return {concat("weigh ", kind, ' ', slots, ' ', columns), [=](Workbench& bench) {
            const Batch batch =
                two_parts(bench, sum_circuit(slots), columns, kind == "mixed" ? Use::sampling : Use::any);
            Tensor facts = bench.input(1, batch.cells, 0.25, 0.4);
            if (kind == "outputs") return weigh(bench.tape, batch, facts);
            const Tensor loss = bench.tape.zeroed(bench.tape.constant(1, batch.example_count));
            add_weigh_loss(bench.tape, batch, facts, {.scale = 1, .values = loss.data});
            return loss;
          }};
}

// A circuit so wide that a GPU takes it level by level, and the CPU in plain floats unless `scale` is tiny.
// Variant v of it adds up the products of the pairs of inputs whose numbers add up to v, modulo the variants.
Case pairs_case(int columns, float scale) {
  return {concat("pairs ", columns, ' ', scale),
          [=](Workbench& bench) {
            PlanBuilder builder(kPairedInputs + kPairVariants, 1);
            std::vector<int> sources = first_integers(kPairedInputs), variant_of;
            std::vector<Term> variants;
            for (int variant = 0; variant < kPairVariants; ++variant) {
              std::vector<Term> pairs;
              for (int a = 0; a < kPairedInputs; ++a)
                for (int b = 0; b < a; ++b)
                  if ((a + b) % kPairVariants == variant)
                    pairs.push_back({PlanBuilder::input(a), PlanBuilder::input(b)});
              variants.push_back({PlanBuilder::input(kPairedInputs + variant), builder.add_node(pairs)});
              sources.push_back(Facts::switch_for(variant));
            }
            builder.set_output(0, variants);
            sources.push_back(Facts::kNoRow);
            for (int column = 0; column < columns; ++column)
              variant_of.push_back(column * kPairVariants / columns);
            auto& plans = bench.keep<PlanSet>(bench.tape.device(), std::vector{std::move(builder).finish()},
                                              std::vector{kPairVariants});
            const Batch batch = bench.keep<Batches>(
                plans, std::vector<std::vector<int>>{first_integers(columns)}, variant_of)[0];
            const Tensor facts = bench.tape.zeroed(bench.tape.variable(1, batch.cells));
            add_facts(bench.tape, batch, {bench.upload(sources), kPairedInputs},
                      bench.input(kPairedInputs, columns, 0, scale), facts);
            const Tensor loss = bench.tape.zeroed(bench.tape.constant(1, columns));
            add_weigh_loss(bench.tape, batch, facts, {.scale = 1, .values = loss.data});
            return loss;
          },
          /*differentiable=*/false};
}

// Atoms 0 to 2 are one slot, and 3 to 6 two of another family. The last two are a label and the violation.
Case worlds_case(const std::string& kind, int columns) {
  constexpr int kAtoms = 14, kWords = 19;
  const auto run = [=](Workbench& bench) {
    const Program program =
        sample_program({.atoms = kAtoms, .rules = 16, .heads = 7, .stratified = true, .weighted = true});
    const Batch batch = two_parts(bench, compile(program, Sharing::subtrees), columns,
                                  kind == "mixed" ? Use::weighing : Use::any);
    std::vector<int> rows, labels;
    std::vector<Member> members;
    for (int i = 0; i < 2 * kAtoms; ++i) {
      const int atom = i % kAtoms;
      rows.push_back(atom < 7 ? atom : Facts::kNoRow);
      members.push_back(atom < kAtoms - 2 ? Member{} : Member{.group = atom - (kAtoms - 2), .value = 0});
    }
    for (int example = 0; example < batch.example_count; ++example)
      labels.insert(labels.end(), {example % 3 + kUnobserved, kNoneTrue});
    const auto& families = bench.keep<std::vector<FamilyShape>>(
        std::vector<FamilyShape>{{.classes = 3, .slots = 1}, {.classes = 2, .slots = 2}});
    const Sampling sampling{.families = families,
                            .words = kWords,
                            .input_row = bench.upload(rows),
                            .groups = 2,
                            .members = bench.upload(members),
                            .labels = bench.upload(labels)};
    const std::vector scores{bench.input(3, batch.example_count, 0.1, 0.5),
                             bench.input(2, 2 * batch.example_count, 0.2, 0.8)};
    // Under sure readings, many examples fit no world.
    for (std::size_t f = 0; f < scores.size() && kind == "rescue"; ++f) {
      std::vector<float> sure(scores[f].size(), 1e-5F);
      std::fill_n(sure.begin(), scores[f].columns, 1.0F);
      bench.tape.device().upload(scores[f].data, sure.data(), sure.size() * sizeof(float));
    }
    const RunWorlds worlds = sample_worlds(bench.tape, batch, sampling, scores, 7);
    if (kind == "shares") return world_shares(bench.tape, worlds);
    const Tensor loss = bench.tape.zeroed(bench.tape.constant(1, batch.example_count));
    add_world_loss(bench.tape, worlds, sampling, scores, {.scale = 1, .values = loss.data});
    if (kind == "rescue") add_rescue(bench.tape, worlds, sampling, scores, 7, 1e-5F);
    return loss;
  };
  return {.name = concat("worlds ", kind, ' ', columns), .run = run, .differentiable = false};
}

}  // namespace

Plan sum_circuit(int slots) {
  constexpr int kOutcomes = 3;
  PlanBuilder builder(Size{slots} * kOutcomes, 3);
  std::vector<PlanBuilder::Row> sums{builder.one()};
  for (int slot = 0; slot < slots; ++slot) {
    std::vector<std::vector<Term>> terms(sums.size() + kOutcomes - 1);
    for (std::size_t sum = 0; sum < sums.size(); ++sum)
      for (int outcome = 0; outcome < kOutcomes; ++outcome)
        terms[sum + outcome].push_back({PlanBuilder::input(slot * kOutcomes + outcome), sums[sum]});
    sums.clear();
    for (std::vector<Term>& own : terms) sums.push_back(builder.add_node(std::move(own)));
  }
  builder.set_output(0, {{sums[slots], builder.one()}});
  builder.set_output(1, {{sums[slots + 1], builder.one()}});
  builder.set_output(2, {{builder.output(0), builder.one()}, {sums[slots - 1], builder.one()}});
  return std::move(builder).finish();
}

void add_world_cases(std::vector<Case>& cases, int columns) {
  // A GPU runs the longer sum from global memory.
  for (const char* kind : {"outputs", "loss"})
    for (const int slots : {2, 7}) cases.push_back(weigh_case(kind, slots, columns));
  for (const char* kind : {"shares", "loss"}) cases.push_back(worlds_case(kind, columns));
  constexpr int kFewColumns = 17;
  if (columns == kFewColumns)
    cases.insert(cases.end(), {weigh_case("mixed", 2, columns), worlds_case("mixed", columns),
                               worlds_case("rescue", columns)});
  cases.push_back(
      {concat("spread ", columns),
       [=](Workbench& bench) {
         const Tensor scores = bench.input(3, columns, 0.01, 1),
                      grad = bench.tape.zeroed(bench.tape.constant(3, columns));
         bench.tape.run(SpreadGrad{3, columns, scores.data, static_cast<float>(columns), grad.data});
         return grad;
       },
       /*differentiable=*/false});
  cases.push_back({concat("centre ", columns),
                   [=](Workbench& bench) {
                     const Tensor in = bench.input(3, columns, 0, 1), out = bench.tape.constant(3, columns);
                     bench.tape.run(Mix{3 * columns, nullptr, in.data, 0, 1, 0, out.data});
                     bench.tape.run(Centre{3, columns, out.data});
                     return out;
                   },
                   /*differentiable=*/false});
}

void add_wide_circuit_cases(std::vector<Case>& cases) {
  cases.insert(cases.end(), {pairs_case(1, 0.01F), pairs_case(19, 0.01F), pairs_case(3, 1e-15F)});
}

}  // namespace ndprop
