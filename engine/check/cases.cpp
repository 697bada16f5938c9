#include "engine/check/cases.hpp"

#include "engine/check/sample_programs.hpp"
#include "engine/neural/ndprop.hpp"
#include "engine/neural/network.hpp"
#include "engine/plan/unfused.hpp"

namespace ndprop {
namespace {

// Two programs: `lanes` examples of the first and, if there are any, one of the second.
Batch batch_of(Workbench& bench, const Program& first, int lanes, bool second = true) {
  auto& plans = bench.keep<PlanSet>(
      bench.tape.device(),
      std::vector{compile(first), compile(sample_program({.atoms = 5, .rules = 6, .stratified = true}))});
  std::vector<int> plan_of(lanes, 0);
  if (second && lanes > 0) plan_of.push_back(1);
  return bench.keep<Batches>(plans, std::vector<std::vector<int>>{first_integers(plan_of.size())},
                             plan_of)[0];
}

Layer layer_of(Workbench& bench, int outputs, int inputs) {
  return {bench.input(outputs, inputs, -0.3, 0.3), bench.input(outputs, 1)};
}

GruParameters gru_of(Workbench& bench, int hidden) {
  return {bench.input(3 * hidden, kGruInputs), bench.input(3 * hidden, hidden, -0.4, 0.4),
          bench.input(3 * hidden, 1), bench.input(3 * hidden, 1), layer_of(bench, 1, hidden)};
}

Tensor facts_of(Workbench& bench, Logic logic, int cells) {
  return bench.input(1, cells, 0.01,
                     logic == Logic::sum_product ? 0.15
                     : logic == Logic::product   ? 0.3
                                                 : 0.6);
}

void add_propagation(std::vector<Case>& cases, const std::string& kind, const ProgramShape& shape,
                     Logic logic, int lanes, int sweeps = kDefaultSweeps) {
  cases.push_back({concat("propagate ", kind, ' ', logic_name(logic), ' ', lanes), [=](Workbench& bench) {
                     const Cells cells{batch_of(bench, sample_program(shape), lanes), 1, logic, sweeps};
                     const Tensor facts = facts_of(bench, logic, cells.count());
                     return propagate(bench.tape, cells,
                                      kind == "closed" ? Tensor{} : bench.input(1, cells.count(), 0.05, 0.95),
                                      facts);
                   }});
}

void add_reasoning(std::vector<Case>& cases, Logic logic, int lanes) {
  add_propagation(cases, "looped", {}, logic, lanes);
  add_propagation(cases, "closed", {.stratified = true}, logic, lanes);
  add_propagation(cases, "heavy", {.atoms = 14, .rules = 60, .heads = 2}, logic, lanes, 3);
  add_propagation(cases, "weighted", {.weighted = true}, logic, lanes);
  const bool standardize = logic == Logic::godel || logic == Logic::sum_product;
  cases.push_back(
      {concat("decide ", logic_name(logic), ' ', lanes), [=](Workbench& bench) {
         const Cells cells{batch_of(bench, sample_program({}), lanes, false), 1, logic, kDefaultSweeps};
         const GruParameters gru = gru_of(bench, standardize ? 5 : 32);
         Degrees degrees{bench.input(1, cells.count(), 0, 0.5), bench.input(1, cells.count(), 0, 0.4)};
         Tensor state = bench.input(gru.hidden(), cells.count());
         for (int i = 0; i < 2; ++i) decide(bench.tape, cells, gru, standardize, degrees, state);
         return membership(bench.tape, degrees);
       }});
}

// A whole run, taped; and without a tape, which must give the same.
Case ndprop_case(int lanes, bool evidence) {
  const auto run = [=](Workbench& bench, bool taped) {
    const Program program = sample_program({});
    const Batch batch = batch_of(bench, program, lanes, !evidence);
    const Reasoning reasoning{Logic::product, 4, 3, 2, kDefaultSweeps, evidence};
    const GruParameters gru = gru_of(bench, reasoning.hidden);
    const Tensor facts = bench.tape.zeroed(bench.tape.variable(1, batch.cells));
    std::vector<int> source(program.atoms + 5, -1);
    source[1] = source[program.atoms] = 1;
    source[4] = 0;
    add_facts(bench.tape, batch, bench.upload(source), bench.input(2, batch.column_count, 0.1, 0.6), facts);
    Start start{
        batch, soft_start(bench.tape, {batch, 1, reasoning.logic, reasoning.sweeps}, 2, facts), facts, {}, 7};
    if (evidence) start.evidence = bench.input(reasoning.copies * reasoning.hidden * batch.most_atoms, lanes);
    if (taped) return run_ndprop(bench.tape, gru, reasoning, start);
    const NoGrad guard(bench.tape);
    return run_ndprop(bench.tape, gru, reasoning, start);
  };
  return {concat(evidence ? "ndprop evidence " : "ndprop random ", lanes),
          [=](Workbench& bench) { return run(bench, true); }, true,
          [=](Workbench& bench) { return run(bench, false); }};
}

// Many small programs through Iterate, which must equal its operations one by one.
Case iterate_case(int hidden) {
  const auto run = [=](Workbench& bench, bool fused) {
    std::vector<Plan> compiled;
    for (int seed = 0; seed < 12; ++seed)
      compiled.push_back(compile(sample_program({.atoms = 6 + seed, .seed = seed})));
    const auto& plans = bench.keep<PlanSet>(bench.tape.device(), std::move(compiled));
    const std::vector<int> examples = first_integers(plans.plans().size());
    const Cells cells{bench.keep<Batches>(plans, std::vector<std::vector<int>>{examples}, examples)[0],
                      hidden > 8 ? 3 : 50, Logic::godel, kDefaultSweeps};
    const GruParameters gru = gru_of(bench, hidden);
    Degrees degrees{bench.input(1, cells.count(), 0, 0.5), bench.input(1, cells.count(), 0, 0.4)};
    Tensor state = bench.input(hidden, cells.count());
    const NoGrad guard(bench.tape);
    if (fused) iterate_in_place(bench.tape, cells, gru, degrees, state, {}, 2);
    for (int i = 0; i < 2 && !fused; ++i) {
      decide(bench.tape, cells, gru, false, degrees, state);
      propagate(bench.tape, cells, degrees.falsity, {}, degrees.truth);
    }
    return membership(bench.tape, degrees);
  };
  return {concat("iterate ", hidden), [=](Workbench& bench) { return run(bench, true); }, false,
          [=](Workbench& bench) { return run(bench, false); }};
}

Case unfused_case(int lanes) {
  const auto run = [=](Workbench& bench, bool fused) {
    const Program program = sample_program({.atoms = 12, .rules = 20, .stratified = true, .acyclic = true});
    const Cells cells{batch_of(bench, program, lanes, false), 1, Logic::lukasiewicz, 1};
    const Tensor facts = facts_of(bench, cells.logic, cells.count()),
                 falsity = bench.input(1, cells.count(), 0.5, 1);
    if (fused) return propagate(bench.tape, cells, falsity, facts);
    const Tensor truth = bench.tape.constant(1, cells.count());
    bench.keep<UnfusedLukasiewicz>(bench.tape.device(), program, lanes)
        .run(falsity.data, facts.data, truth.data, 12);
    return truth;
  };
  return {concat("unfused ", lanes), [=](Workbench& bench) { return run(bench, false); }, false,
          [=](Workbench& bench) { return run(bench, true); }};
}

Case loss_case(const std::string& kind, int lanes) {
  return {concat("loss ", kind, ' ', lanes), [=](Workbench& bench) {
            const Batch batch = batch_of(bench, sample_program({.atoms = 6}), lanes, false);
            const Tensor p = bench.input(1, batch.cells, 0.1, 0.9),
                         loss = bench.tape.zeroed(bench.tape.constant(1, lanes));
            std::vector<int> labels;
            std::vector<ModelList> lists;
            for (int lane = 0; lane < lanes; ++lane) {
              labels.insert(labels.end(), {lane % 3, lane % 4 - 2});
              lists.push_back({Size{lane % 2} * 6, 2});
            }
            if (kind == "groups")
              bench.tape.record(
                  GroupLoss{batch, 2, bench.upload<Member>({{-1, 0}, {0, 0}, {0, 1}, {0, 2}, {1, 0}, {1, 1}}),
                            bench.upload<GroupWeights>({{2, 0.5F}, {1, 1}}), bench.upload(labels), 1, p.data,
                            loss.data, p.grad});
            else
              bench.tape.record(ClosestModelLoss{
                  batch, kind == "models" ? bench.upload(lists) : nullptr,
                  bench.upload<std::uint8_t>({1, 0, 1, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1, 0, 0, 0, 1}), p.data,
                  loss.data, p.grad});
            return loss;
          }};
}

Case input_case(int features, int lanes) {
  return {concat(features > 0 ? "features " : "images ", lanes),
          [=](Workbench& bench) {
            const Batch batch = batch_of(bench, sample_program({}), lanes, false);
            const Tensor table = bench.input(3, features > 0 ? features : kImagePixels, 0, 255);
            const std::vector<float> values = download(bench.tape.device(), table.data, table.size());
            std::vector<int> items(2 * Size{lanes});
            for (std::size_t i = 0; i < items.size(); ++i) items[i] = static_cast<int>(i % 3);
            const InputData data{bench.upload(std::vector<std::uint8_t>(values.begin(), values.end())),
                                 table.data, features, 2, 5};
            return gather_input(bench.tape, {batch.columns, lanes, 2, bench.upload(items)}, data);
          },
          false};
}

void add_network(std::vector<Case>& cases, int lanes) {
  for (const auto& [channels, filters, side] : {std::tuple(1, 6, 28), {6, 16, 12}, {3, 2, 8}})
    cases.push_back({concat("conv ", channels, ' ', lanes),
                     [=, channels = channels, filters = filters, side = side](Workbench& bench) {
                       Tensor in = bench.input(channels * side * side, lanes);
                       if (channels == 1) in.grad = bench.inputs.back().grad = nullptr;
                       return conv_pool(bench.tape, in, side, layer_of(bench, filters, channels * kTaps));
                     }});
  for (const bool relu : {false, true})
    cases.push_back({concat(relu ? "linear relu " : "linear plain ", lanes), [=](Workbench& bench) {
                       const Tensor in = bench.input(23, lanes);
                       return linear(bench.tape, in, layer_of(bench, 15, 23), relu);
                     }});
  cases.push_back({concat("softmax ", lanes),
                   [=](Workbench& bench) { return softmax(bench.tape, bench.input(10, lanes, -5, 5)); }});
  cases.push_back({concat("rows ", lanes),
                   [=](Workbench& bench) {
                     const Tensor rows = bench.input(4, lanes);
                     bench.tape.run(AddRows{3, lanes, lanes, rows.data + lanes, rows.data});
                     return Tensor{rows.data, nullptr, 1, lanes};
                   },
                   false});
  cases.push_back({concat("adam ", lanes),
                   [=](Workbench& bench) {
                     const Tensor state = bench.input(4, lanes, 0.01, 1);
                     const auto row = [&](Size r) { return state.data + r * lanes; };
                     bench.tape.run(AdamStep{lanes, 0.1F, 2, row(0), row(1), row(2), row(3)});
                     return Tensor{state.data, nullptr, 4, lanes};
                   },
                   false});
}

}  // namespace

std::vector<Case> all_cases() {
  std::vector<Case> cases;
  for (const int lanes : {0, 1, 17, 70}) {
    for (const Logic logic : {Logic::godel, Logic::product, Logic::lukasiewicz, Logic::sum_product})
      add_reasoning(cases, logic, lanes);
    add_network(cases, lanes);
    for (const char* kind : {"groups", "models", "binary"}) cases.push_back(loss_case(kind, lanes));
    cases.insert(cases.end(), {ndprop_case(lanes, false), ndprop_case(lanes, true), unfused_case(lanes),
                               input_case(0, lanes), input_case(5, lanes)});
  }
  cases.insert(cases.end(), {iterate_case(3), iterate_case(32)});
  // A GPU runs the first of these from global memory, and the second level by level.
  add_propagation(cases, "wide", {.atoms = 300, .rules = 500, .stratified = true}, Logic::product, 20, 2);
  add_propagation(cases, "large", {.atoms = 40, .rules = 9000, .heads = 10}, Logic::godel, 2, 2);
  return cases;
}

}  // namespace ndprop
