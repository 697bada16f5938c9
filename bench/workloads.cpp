#include "bench/workloads.hpp"

#include <array>

#include "autodiff/worlds.hpp"
#include "datasets/builtin/mnist_tasks.hpp"
#include "datasets/builtin/random_programs.hpp"
#include "datasets/builtin/resources.hpp"
#include "datasets/examples/columns.hpp"
#include "engine/check/sample_programs.hpp"
#include "engine/neural/ndprop.hpp"
#include "engine/task/specialize.hpp"
#include "frontends/language/read.hpp"
#include "kernels/cpu/launcher.hpp"
#include "tests/support/unfused.hpp"

namespace ndprop::bench {
namespace {

constexpr Atom kLong = 10000;

Program make_shape(const std::string& shape) {
  Random random(1);
  if (shape == "n2l") return n2l_program(100, 27, 0, random);
  if (shape == "3lp") return klp_program(3, 100, 500, random);
  if (shape == "addition2" || shape == "member5") {
    const Wiring wiring =
        wire(parse_program(resource(shape + ".lp")), split_columns(built_in_task(shape).columns), {});
    return specialize(wiring.task, slice_task(wiring.task, {wiring.sample_facts()}))[0].rules;
  }
  Program program;
  program.atoms = kLong;
  for (Atom atom = 1; atom < kLong; ++atom)
    program.add_normal(shape == "chain" ? atom : 0,
                       std::array{positive(shape == "chain" ? atom - 1 : atom), negative(atom)});
  return program;
}

// Made when first needed, since grounding Member5 takes seconds.
using Shapes = std::shared_ptr<std::map<std::string, Program>>;
const Program& shape_named(const Shapes& shapes, const std::string& shape) {
  return shapes->contains(shape) ? shapes->at(shape) : (*shapes)[shape] = make_shape(shape);
}

// A pass over a circuit writes each row once, and reads each operand. A value has `bytes`.
Cost circuit_cost(const Plan& plan, int columns, double bytes) {
  constexpr int kNarrowestTile = 4;
  const auto terms = static_cast<double>(plan.terms.size());
  const double edges = plan.circuit().edges;
  return {.flops = edges * columns,
          .bytes = bytes * static_cast<double>(plan.nodes.size()) * columns,
          .working_set = bytes * plan.rows * std::min(columns, kNarrowestTile) + sizeof(Term) * terms,
          .is_shared_out = false,
          .operand_bytes = bytes * edges * columns};
}

// It repeats the forward pass, and skips the nodes that have no gradient.
Cost backward_cost(const Cost& circuit) {
  Cost cost = circuit;
  cost.bytes *= 2;
  cost.working_set *= 2;
  return cost;
}

Workload propagation(const Shapes& shapes, const std::string& shape, Logic logic, int columns, bool fused) {
  return {
      concat(fused ? "propagate " : "unfused ", shape, ' ', logic_name(logic), ' ', columns),
      [=](Workbench& bench) {
        const Program& program = shape_named(shapes, shape);
        auto& plans = bench.keep<PlanSet>(
            bench.tape.device(),
            std::vector{compile(program, sharing_for(logic, shape == "addition2" || shape == "member5"))});
        const Cells cells{bench.keep<Batches>(plans, columns)[0], 1, logic, kDefaultSweeps};
        const Tensor facts = bench.input(1, cells.count(), 0, 0.1),
                     falsity = bench.input(1, cells.count(), 0, 1);
        const Cost cost = circuit_cost(plans.plans()[0], columns, sizeof(float));
        if (fused)
          return Prepared{[=, &bench] { return propagate(bench.tape, cells, falsity, facts); }, cost,
                          backward_cost(cost)};
        auto& unfused = bench.keep<UnfusedLukasiewicz>(bench.tape.device(), program, columns);
        const Tensor truth = bench.input(1, cells.count());
        return Prepared{[=, &unfused] {
                          unfused.run(falsity.data, facts.data, truth.data, 1);
                          return truth;
                        },
                        cost,
                        {}};
      }};
}

Workload weighing(int slots, int columns) {
  return {
      concat("weigh sum-", slots, ' ', columns), [=](Workbench& bench) {
        auto& plans = bench.keep<PlanSet>(bench.tape.device(), std::vector{sum_circuit(slots)});
        const Batch batch = bench.keep<Batches>(plans, columns)[0];
        const Tensor facts = bench.input(1, batch.cells, 0.2, 0.4);
        const Cost cost = circuit_cost(plans.plans()[0], columns, 2 * sizeof(float));
        return Prepared{[=, &bench] { return weigh(bench.tape, batch, facts); }, cost, backward_cost(cost)};
      }};
}

// 1,024 worlds for each example, through a stratified program whose first 100 atoms are 50 slots.
Workload sampling(int columns) {
  return {
      concat("worlds ", columns), [=](Workbench& bench) {
        constexpr int kAtoms = 400, kInputs = 100, kWords = 32;
        const Program program =
            sample_program({.atoms = kAtoms, .rules = 1000, .heads = kAtoms - kInputs, .stratified = true});
        auto& plans =
            bench.keep<PlanSet>(bench.tape.device(), std::vector{compile(program, Sharing::subtrees)});
        const Batch batch = bench.keep<Batches>(plans, columns)[0];
        std::vector<int> rows = first_integers(kInputs);
        rows.resize(kAtoms, Facts::kNoRow);
        const auto& family = bench.keep<FamilyShape>(FamilyShape{.classes = 2, .slots = kInputs / 2});
        const Sampling settings{
            {&family, 1}, kWords, bench.upload(rows), 1, bench.upload(std::vector<Member>(kAtoms)), nullptr};
        const Tensor scores = bench.input(2, kInputs / 2 * columns, 0.2, 0.8);
        const double bytes = 4.0 * kWords * plans.plans()[0].rows * columns;
        return Prepared{
            [=, &bench] {
              return world_shares(bench.tape, sample_worlds(bench.tape, batch, settings, {&scores, 1}, 1));
            },
            {0, 3 * bytes, bytes, false},
            {}};
      }};
}

GruParameters fresh_gru(Workbench& bench, int hidden) {
  std::vector<ParameterSpec> specs;
  GruParameters::declare(specs, "", hidden);
  return GruParameters::named(bench.keep<Parameters>(bench.tape.device(), specs, 0), "");
}

Cost decision_cost(int hidden, int cells) {
  const double products = 2.0 * 3 * hidden * (hidden + kGruInputs) * cells, bytes = 8.0 * hidden * cells;
  return {.flops = products + 2.0 * hidden * cells,
          .bytes = bytes,
          .working_set = bytes,
          .tile_flops = hidden == cpu::kHiddenOnTiles ? products : 0};
}

Workload decision(int hidden, int cells) {
  return {concat("decide ", hidden, ' ', cells), [=](Workbench& bench) {
            const GruParameters gru = fresh_gru(bench, hidden);
            const Degrees first{bench.input(1, cells, 0, 0.5), bench.input(1, cells, 0, 0.5)};
            const Tensor state = bench.input(hidden, cells);
            const Cost cost = decision_cost(hidden, cells);
            const auto forward = [=, &bench] {
              Degrees degrees = first;
              Tensor own = state;
              Batch batch{};
              batch.cells = cells;
              decide(bench.tape, {batch, 1, Logic::godel, 1}, gru, false, degrees, own);
              return degrees.falsity;
            };
            return Prepared{forward, cost, {3 * cost.flops, 2 * cost.bytes, 3 * cost.working_set}};
          }};
}

// What a policy's training spends most on: ten iterations in 32 columns of each of 16 programs.
Workload iterations() {
  return {
      "iterate n2l-medium 32", [](Workbench& bench) {
        constexpr int kHidden = 32, kIterations = 10;
        Random random(1);
        const std::vector<int> examples = first_integers(16);
        std::vector<Plan> compiled(examples.size());
        for (Plan& plan : compiled) plan = compile(sized_program("n2l", "medium", random), Sharing::subtrees);
        const auto& plans = bench.keep<PlanSet>(bench.tape.device(), std::move(compiled));
        const Cells cells{bench.keep<Batches>(plans, std::vector<std::vector<int>>{examples}, examples)[0],
                          32, Logic::godel, kDefaultSweeps};
        const GruParameters gru = fresh_gru(bench, kHidden);
        const Degrees degrees{bench.input(1, cells.count(), 0, 0.5), bench.input(1, cells.count(), 0, 0.5)};
        const Tensor state = bench.input(kHidden, cells.count());
        Cost cost = decision_cost(kHidden, cells.count());
        cost.flops *= kIterations;
        cost.tile_flops *= kIterations;
        return Prepared{[=, &bench] {
                          const NoGrad guard(bench.tape);
                          Degrees own = degrees;
                          Tensor own_state = state;
                          decide_and_propagate(bench.tape, cells, gru, false, own, own_state, {},
                                               kIterations);
                          return degrees.truth;
                        },
                        cost,
                        {}};
      }};
}

Workload convolution(int channels, int filters, int side, int columns) {
  return {concat("conv ", channels, 'x', filters, ' ', columns), [=](Workbench& bench) {
            Tensor in = bench.input(channels * side * side, columns);
            if (channels == 1) in.grad = nullptr;
            const Layer layer{bench.input(filters, channels * kTaps), bench.input(filters, 1)};
            const double windows = 1.0 * filters * (side - 4) * (side - 4) * columns,
                         bytes = 4 * (static_cast<double>(in.size()) + windows / 2);
            // Minimal filtering takes 40 or 24 products for four windows. The gradient has one window in
            // four.
            const Cost cost{2 * windows * channels * (channels == 1 ? 10 : 6), bytes, bytes};
            return Prepared{[=, &bench] { return conv_pool(bench.tape, in, side, layer); },
                            cost,
                            {2 * windows * channels * kTaps / (in.grad ? 2 : 4), 2 * bytes, 2 * bytes}};
          }};
}

// A layer of `cnn`. Only the products of minimal filtering are counted: 36 for 16 outputs, or at 5×5 for 4.
Workload wide_convolution(int channels, int size, int columns) {
  return {concat("conv ", channels, "x64 size ", size, ' ', columns), [=](Workbench& bench) {
            const Sliding window{.in = {channels, 7 + size, 7 + size},
                                 .out = {64, 8, 8},
                                 .size = size,
                                 .stride = 1,
                                 .padding = 0,
                                 .columns = columns};
            const Tensor in = bench.input(window.in.size(), columns);
            const Layer layer{bench.input(window.out.channels, window.taps()),
                              bench.input(window.out.channels, 1)};
            const double products = 36.0 * channels / (size == 3 ? 16 : 4),
                         bytes = 4.0 * (window.in.size() + window.out.size()) * columns;
            const Cost cost{2 * products * window.out.size() * columns, bytes, bytes};
            return Prepared{[=, &bench] { return convolve(bench.tape, in, window, layer, true); },
                            cost,
                            {2 * cost.flops, 2 * bytes, 2 * bytes}};
          }};
}

Workload pooling_or_norm(bool pools, int columns) {
  return {
      concat(pools ? "pool " : "group-norm ", columns), [=](Workbench& bench) {
        const Sliding window{
            .in = {64, 8, 8}, .out = {64, 4, 4}, .size = 2, .stride = 2, .padding = 0, .columns = columns};
        const Tensor in = bench.input(window.in.size(), columns);
        const Layer layer{bench.input(window.in.channels, 1), bench.input(window.in.channels, 1)};
        const double bytes = (pools ? 6.0 : 8.0) * static_cast<double>(in.size());
        return Prepared{[=, &bench] {
                          return pools ? pool(bench.tape, in, window, true)
                                       : group_norm(bench.tape, in, window.in, 8, layer, /*relu=*/true);
                        },
                        {0, bytes, bytes},
                        {0, 1.5 * bytes, 1.5 * bytes}};
      }};
}

Workload dense(bool is_softmax, int columns) {
  return {concat(is_softmax ? "softmax 10 " : "linear 256x120 ", columns), [=](Workbench& bench) {
            const Tensor in = bench.input(is_softmax ? 10 : 256, columns);
            const Layer layer{bench.input(120, 256), bench.input(120, 1)};
            const double bytes = 4.0 * (is_softmax ? 20 * columns : 376 * columns + 120 * 256);
            const Cost cost{(is_softmax ? 200.0 : 2.0 * 256 * 120) * columns, bytes, bytes};
            return Prepared{[=, &bench] {
                              return is_softmax ? softmax(bench.tape, in)
                                                : linear(bench.tape, in, layer, true);
                            },
                            cost,
                            {is_softmax ? 50.0 * columns : 2 * cost.flops, 2 * bytes, 2 * bytes}};
          }};
}

}  // namespace

std::vector<Workload> workloads() {
  std::vector<Workload> all;
  const Shapes shapes = std::make_shared<std::map<std::string, Program>>();
  for (const std::string shape : {"n2l", "3lp", "addition2", "member5", "chain", "head"}) {
    for (const int columns : {1, 64, 640, 4096}) {
      for (const Logic logic : {Logic::godel, Logic::product, Logic::lukasiewicz, Logic::sum_product})
        all.push_back(propagation(shapes, shape, logic, columns, true));
      // One step of C is the whole fixpoint for these.
      if (shape == "n2l" || shape == "addition2" || shape == "head")
        all.push_back(propagation(shapes, shape, Logic::lukasiewicz, columns, false));
    }
  }
  for (const int hidden : {8, 32})
    for (const int cells : {2016, 62432}) all.push_back(decision(hidden, cells));
  all.push_back(iterations());
  for (const int columns : {1, 64}) all.insert(all.end(), {weighing(64, columns), sampling(columns)});
  for (const int columns : {1, 32, 128, 4096})
    all.insert(all.end(), {convolution(1, 6, 28, columns), convolution(6, 16, 12, columns),
                           dense(false, columns), dense(true, columns)});
  for (const int columns : {32, 128})
    all.insert(all.end(), {wide_convolution(64, 3, columns), wide_convolution(32, 5, columns),
                           pooling_or_norm(true, columns), pooling_or_norm(false, columns)});
  all.push_back({"adam 44426", [](Workbench& bench) {
                   auto& parameters = bench.keep<Parameters>(
                       bench.tape.device(), std::vector<ParameterSpec>{{"w", {44426}, 1}}, 0);
                   return Prepared{[&] {
                                     parameters.adam_step(1e-3F);
                                     return Tensor{};
                                   },
                                   {12.0 * 44426, 32.0 * 44426, 16.0 * 44426},
                                   {}};
                 }});
  std::ranges::move(small_workloads(), std::back_inserter(all));
  return all;
}

}  // namespace ndprop::bench
