#include "engine/check/cases.hpp"

#include "engine/check/sample_programs.hpp"
#include "engine/neural/ndprop.hpp"
#include "engine/neural/network.hpp"

namespace ndprop {
namespace {

// Two programs: `columns` examples of the first and, if there are any, one of the second.
Batch batch_of(Workbench& bench, const Program& first, int columns, bool second = true) {
  auto& plans = bench.keep<PlanSet>(
      bench.tape.device(),
      std::vector{compile(first), compile(sample_program({.atoms = 5, .rules = 6, .stratified = true}))});
  std::vector<int> plan_of(columns, 0);
  if (second && columns > 0) plan_of.push_back(1);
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
                     Logic logic, int columns, int sweeps = kDefaultSweeps) {
  cases.push_back({concat("propagate ", kind, ' ', logic_name(logic), ' ', columns), [=](Workbench& bench) {
                     const Cells cells{batch_of(bench, sample_program(shape), columns), 1, logic, sweeps};
                     const Tensor facts = facts_of(bench, logic, cells.count());
                     return propagate(bench.tape, cells,
                                      kind == "closed" ? Tensor{} : bench.input(1, cells.count(), 0.05, 0.95),
                                      facts);
                   }});
}

// The smallest state goes with standardised logits.
Case decide_case(Logic logic, int hidden, int columns) {
  return {concat("decide ", logic_name(logic), ' ', columns), [=](Workbench& bench) {
            const Cells cells{batch_of(bench, sample_program({}), columns, false), 1, logic, kDefaultSweeps};
            const GruParameters gru = gru_of(bench, hidden);
            Degrees degrees{bench.input(1, cells.count(), 0, 0.5), bench.input(1, cells.count(), 0, 0.4)};
            Tensor state = bench.input(gru.hidden(), cells.count());
            for (int i = 0; i < 2; ++i) decide(bench.tape, cells, gru, hidden == 5, degrees, state);
            return membership(bench.tape, degrees);
          }};
}

void add_reasoning(std::vector<Case>& cases, Logic logic, int columns) {
  add_propagation(cases, "looped", {}, logic, columns);
  add_propagation(cases, "closed", {.stratified = true}, logic, columns);
  add_propagation(cases, "heavy", {.atoms = 14, .rules = 60, .heads = 2}, logic, columns, 3);
  add_propagation(cases, "weighted", {.weighted = true}, logic, columns);
  cases.push_back(decide_case(logic, logic == Logic::godel || logic == Logic::sum_product ? 5 : 32, columns));
}

// A whole run, taped; and without a tape, which must give the same.
Case ndprop_case(int columns, bool evidence) {
  const auto run = [=](Workbench& bench, bool taped) {
    const Program program = sample_program({});
    const Batch batch = batch_of(bench, program, columns, !evidence);
    const NdpropSettings ndprop{
        .logic = Logic::product, .hidden = 4, .lanes = 3, .iterations = 2, .standardize = evidence};
    const GruParameters gru = gru_of(bench, ndprop.hidden);
    const Tensor facts = bench.tape.zeroed(bench.tape.variable(1, batch.cells));
    std::vector<int> source(program.atoms + 5, -1);
    source[1] = source[program.atoms] = 1;
    source[4] = 0;
    add_facts(bench.tape, batch, {bench.upload(source), 2}, bench.input(2, batch.example_count, 0.1, 0.6),
              facts);
    Start start{
        batch, soft_start(bench.tape, {batch, 1, ndprop.logic, ndprop.sweeps}, 2, facts), facts, {}, 7};
    if (evidence) start.evidence = bench.input(ndprop.lanes * ndprop.hidden * batch.most_atoms, columns);
    if (taped) return run_ndprop(bench.tape, gru, ndprop, start);
    const NoGrad guard(bench.tape);
    return run_ndprop(bench.tape, gru, ndprop, start);
  };
  return {concat(evidence ? "ndprop evidence " : "ndprop random ", columns),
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
                      hidden >= 8 ? 3 : 150, Logic::godel, kDefaultSweeps};
    const GruParameters gru = gru_of(bench, hidden);
    Degrees degrees{bench.input(1, cells.count(), 0, 0.5), bench.input(1, cells.count(), 0, 0.4)};
    Tensor state = bench.input(hidden, cells.count());
    const NoGrad guard(bench.tape);
    if (fused) decide_and_propagate(bench.tape, cells, gru, false, degrees, state, {}, 2);
    for (int i = 0; i < 2 && !fused; ++i) {
      decide(bench.tape, cells, gru, false, degrees, state);
      degrees.truth = propagate(bench.tape, cells, degrees.falsity, {});
    }
    return membership(bench.tape, degrees);
  };
  return {concat("iterate ", hidden), [=](Workbench& bench) { return run(bench, true); }, false,
          [=](Workbench& bench) { return run(bench, false); }};
}

// A matrix with every entry listed makes a dense layer.
Case sparse_case(int columns) {
  constexpr int kRows = 5, kDepth = 7;
  const auto run = [=](Workbench& bench, bool dense) {
    const Tensor in = bench.input(kDepth, columns),
                 out = bench.tape.zeroed(bench.tape.constant(kRows, columns));
    const Layer layer = layer_of(bench, kRows, kDepth);
    if (dense) return linear(bench.tape, in, layer, /*relu=*/true);
    std::vector<int> rows = first_integers(kRows * kDepth), depths = rows;
    for (int& row : rows) row /= kDepth;
    for (int& depth : depths) depth %= kDepth;
    bench.tape.run(SparseProduct{kRows, kDepth, kRows * kDepth, columns, bench.upload(rows),
                                 bench.upload(depths), layer.weight.data, in.data, out.data});
    bench.tape.run(BiasClamp{kRows, columns, layer.bias.data, 0, kDepth + 1, out.data});
    return out;
  };
  return {concat("sparse ", columns), [=](Workbench& bench) { return run(bench, false); }, false,
          [=](Workbench& bench) { return run(bench, true); }};
}

Case loss_case(const std::string& kind, int columns) {
  return {concat("loss ", kind, ' ', columns), [=](Workbench& bench) {
            const Batch batch = batch_of(bench, sample_program({.atoms = 6}), columns, false);
            const Tensor p = bench.input(1, batch.cells, 0.1, 0.9),
                         loss = bench.tape.zeroed(bench.tape.constant(1, columns));
            std::vector<int> labels;
            std::vector<ModelList> lists;
            for (int column = 0; column < columns; ++column) {
              labels.insert(labels.end(), {column % 3, column % 4 - 2});
              lists.push_back({Size{column % 2} * 6, 2});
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

Case input_case(int features, int columns) {
  return {concat(features > 0 ? "features " : "images ", columns),
          [=](Workbench& bench) {
            const Batch batch = batch_of(bench, sample_program({}), columns, false);
            const Tensor table = bench.input(3, features > 0 ? features : kImagePixels, 0, 255);
            const std::vector<float> values = download(bench.tape.device(), table.data, table.size());
            std::vector<int> items(2 * Size{columns});
            for (std::size_t i = 0; i < items.size(); ++i) items[i] = static_cast<int>(i % 3);
            const InputData data{bench.upload(std::vector<std::uint8_t>(values.begin(), values.end())),
                                 table.data, features, 2, 5};
            return gather_input(bench.tape, {batch.placements, columns, 2, bench.upload(items)}, data);
          },
          false};
}

Case linear_case(int inputs, bool relu, int columns) {
  return {concat(relu ? "linear relu " : "linear plain ", columns), [=](Workbench& bench) {
            const Tensor in = bench.input(inputs, columns);
            return linear(bench.tape, in, layer_of(bench, 15, inputs), relu);
          }};
}

// The second of three records, whose words are floats.
Case record_case(int words) {
  return {concat("record second ", words),
          [=](Workbench& bench) {
            const Tensor records = bench.input(3, words), out = bench.tape.constant(1, words);
            const NextRecord op{words, reinterpret_cast<const std::uint32_t*>(records.data),
                                bench.upload(std::vector<std::uint32_t>(words)),
                                reinterpret_cast<std::uint32_t*>(out.data)};
            bench.tape.run(op);
            bench.tape.run(op);
            return out;
          },
          false};
}

// Examples of three values come in reversed, and are added back in order.
Case transfer_case(int examples) {
  return {concat("transfer reversed ", examples),
          [=](Workbench& bench) {
            const Tensor given = bench.input(examples, 3), rows = bench.tape.constant(3, examples),
                         out = bench.input(examples, 3);
            std::vector<int> order = first_integers(examples);
            const int* forwards = bench.upload(order);
            std::ranges::reverse(order);
            bench.tape.run(Transfer{3, examples, examples, bench.upload(order), given.data, rows.data,
                                    Transfer::Way::in});
            bench.tape.run(
                Transfer{3, examples, examples, forwards, rows.data, out.data, Transfer::Way::added_out});
            return out;
          },
          false};
}

void add_network(std::vector<Case>& cases, int columns) {
  for (const auto& [channels, filters, side] :
       {std::tuple(1, 6, 28), {6, 16, 12}, {3, 2, 8}, {2, 3, 10}, {4, 5, 10}})
    cases.push_back({concat("conv ", channels, ' ', columns),
                     [=, channels = channels, filters = filters, side = side](Workbench& bench) {
                       Tensor in = bench.input(channels * side * side, columns);
                       if (channels == 1) in.grad = bench.inputs.back().grad = nullptr;
                       return conv_pool(bench.tape, in, side, layer_of(bench, filters, channels * kTaps));
                     }});
  cases.insert(cases.end(), {linear_case(23, false, columns), linear_case(23, true, columns),
                             record_case(columns), transfer_case(columns)});
  for (const int classes : {10, 75})
    cases.push_back({concat("softmax ", classes, ' ', columns), [=](Workbench& bench) {
                       return softmax(bench.tape, bench.input(classes, columns, -5, 5));
                     }});
  cases.push_back({concat("rows ", columns),
                   [=](Workbench& bench) {
                     const Tensor rows = bench.input(4, columns);
                     bench.tape.run(AddRows{3, columns, columns, rows.data + columns, rows.data});
                     return Tensor{rows.data, nullptr, 1, columns};
                   },
                   false});
  cases.push_back({concat("threshold ", columns),
                   [=](Workbench& bench) {
                     const Tensor pair = bench.input(2, columns), out = bench.tape.constant(1, columns);
                     bench.tape.run(Threshold{columns, pair.data, pair.data + columns, 0.25F, 3, out.data});
                     return out;
                   },
                   false});
  for (const bool in_parts : {false, true})
    cases.push_back({concat(in_parts ? "adam parts " : "adam whole ", columns),
                     [=](Workbench& bench) {
                       const Tensor state = bench.input(4, columns, 0.01, 1);
                       const auto row = [&](Size r) { return state.data + r * columns; };
                       AdamStep step{columns, {0.1F, 2}, row(0), row(1), row(2), row(3)};
                       if (in_parts) step.parts = {3, columns, bench.input(3, columns).data};
                       bench.tape.run(step);
                       return Tensor{state.data, nullptr, 4, columns};
                     },
                     false});
}

}  // namespace

std::vector<Case> all_cases() {
  std::vector<Case> cases;
  for (const int columns : {0, 1, 17, 70}) {
    for (const Logic logic : {Logic::godel, Logic::product, Logic::lukasiewicz, Logic::sum_product})
      add_reasoning(cases, logic, columns);
    add_network(cases, columns);
    add_layer_cases(cases, columns);
    add_world_cases(cases, columns);
    if (columns == 1 || columns == 17) add_question_cases(cases, columns);
    for (const char* kind : {"groups", "models", "binary"}) cases.push_back(loss_case(kind, columns));
    cases.insert(cases.end(), {ndprop_case(columns, false), ndprop_case(columns, true), sparse_case(columns),
                               input_case(0, columns), input_case(5, columns)});
  }
  cases.insert(cases.end(), {iterate_case(3), iterate_case(8), iterate_case(32), iterate_case(70)});
  // Sizes at which a GPU takes another way: a GRU in several slabs, cuBLAS, a circuit in more than 48 KiB of
  // shared memory, one in global memory, one level by level, tiles of several columns, and rows with very
  // many readers.
  cases.insert(cases.end(), {decide_case(Logic::product, 70, 3), linear_case(1100, true, 2)});
  add_propagation(cases, "looped", {}, Logic::product, 1670);
  for (const int columns : {1, 470})
    add_propagation(cases, "hubs", {.atoms = 100, .rules = 200, .hubs = 2, .acyclic = true}, Logic::product,
                    columns);
  add_world_cases(cases, 870);
  add_wide_circuit_cases(cases);
  add_message_cases(cases);
  cases.push_back(decide_case(Logic::product, 20, 970));
  add_propagation(cases, "tall", {.atoms = 1200, .rules = 1500, .stratified = true}, Logic::godel, 1, 2);
  add_propagation(cases, "wide", {.atoms = 6000, .rules = 3000, .stratified = true}, Logic::product, 2, 2);
  add_propagation(cases, "large", {.atoms = 40, .rules = 9000, .heads = 10}, Logic::godel, 2, 2);
  return cases;
}

}  // namespace ndprop
