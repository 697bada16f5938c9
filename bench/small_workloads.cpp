// The operations around the large kernels, each by itself. All are bound by the bytes that they move.
#include "bench/workloads.hpp"
#include "datasets/builtin/random_programs.hpp"
#include "engine/plan/batches.hpp"

namespace ndprop::bench {
namespace {

constexpr int kAtoms = 64, kLanes = 4, kHidden = 8;

// One program's batch, and arrays that are large enough for any of the operations.
struct Arrays {
  Arrays(Workbench& bench, int columns)
      : bench(bench), columns(columns), cells(kAtoms * columns), batch(batch_of(bench, columns)) {}

  static Batch batch_of(Workbench& bench, int columns) {
    Random random(1);
    return bench.keep<Batches>(
        bench.keep<PlanSet>(bench.tape.device(), std::vector{compile(n2l_program(kAtoms, 5, 0, random))}),
        columns)[0];
  }
  float* floats(int per_cell = 1) const { return bench.input(per_cell, cells, 0.1, 0.9).data; }
  template <class T>
  T* filled(Size count, T value = {}) const {
    return bench.upload(std::vector<T>(count, value));
  }
  Slots slots() const { return {batch.placements, columns, 1, bench.upload(first_integers(columns))}; }
  Falsify falsify() const { return {cells, Logic::godel, floats(), floats(), floats(), floats()}; }
  Standardize standardize() const { return {batch, 1, floats(), floats(), floats()}; }

  Workbench& bench;
  int columns, cells;
  Batch batch;
};

struct Small {
  const char* name;
  double bytes;  // for each cell
  Op (*make)(const Arrays&);
};

using A = const Arrays&;
constexpr Small kSmall[] = {
    {"falsify", 16, [](A a) -> Op { return a.falsify(); }},
    {"falsify-grad", 40,
     [](A a) -> Op {
       return FalsifyGrad{a.falsify(), a.floats(), a.floats(), a.floats(), a.floats()};
     }},
    {"standardize", 8, [](A a) -> Op { return a.standardize(); }},
    {"standardize-grad", 16,
     [](A a) -> Op {
       return StandardizeGrad{a.standardize(), a.floats(), a.floats()};
     }},
    {"mix", 12, [](A a) -> Op { return membership_of(a.cells, a.floats(), a.floats(), a.floats()); }},
    {"add-rows", 24,
     [](A a) -> Op {
       return AddRows{4, a.cells, a.cells, a.floats(4), a.floats()};
     }},
    {"repeat", 4 + 4 * kLanes,
     [](A a) -> Op {
       return Repeat{a.cells, kLanes, a.floats(), a.floats(kLanes)};
     }},
    {"margin", 8 * kLanes,
     [](A a) -> Op {
       return Margin{a.batch, kLanes, a.floats(kLanes), a.floats(kLanes), a.floats()};
     }},
    {"arg-max", 4,
     [](A a) -> Op {
       return ArgMax{a.columns, kAtoms, a.floats(), a.filled<Choice>(a.columns)};
     }},
    {"pick", 8,
     [](A a) -> Op {
       return Pick{a.batch, kLanes, a.filled<Choice>(a.columns), a.floats(kLanes), a.floats()};
     }},
    {"random-state", 8 + 4 * kHidden,
     [](A a) -> Op {
       return RandomState{a.batch,          1, kHidden, nullptr, 1, a.filled<std::uint32_t>(a.cells),
                          a.floats(kHidden)};
     }},
    {"evidence-state", 8 * kHidden,
     [](A a) -> Op {
       return EvidenceState{a.batch, 1, kHidden, nullptr, a.floats(kHidden), a.floats(kHidden), false};
     }},
    {"facts", 12,
     [](A a) -> Op {
       return Facts{a.batch, a.bench.upload(first_integers(kAtoms)), a.floats(), a.floats(),
                    Facts::Way::to_cells};
     }},
    {"features", 8,
     [](A a) -> Op {
       return Features{a.slots(), a.floats(), kAtoms, a.floats()};
     }},
    {"images", 5.0 * kImagePixels / kAtoms,
     [](A a) -> Op {
       return Images{a.slots(), a.filled<std::uint8_t>(Size{a.columns} * kImagePixels), 2, 1,
                     a.floats(kImagePixels / kAtoms + 1)};
     }},
    {"group-loss", 12,
     [](A a) -> Op {
       return GroupLoss{a.batch,
                        1,
                        a.filled<Member>(kAtoms, {0, 1}),
                        a.filled<GroupWeights>(1, {1, 1}),
                        a.filled<int>(a.columns),
                        1,
                        a.floats(),
                        a.floats(),
                        a.floats()};
     }},
    {"model-loss", 13,
     [](A a) -> Op {
       return ClosestModelLoss{a.batch,
                               a.filled<ModelList>(a.columns, {0, 1}),
                               a.filled<std::uint8_t>(kAtoms),
                               a.floats(),
                               a.floats(),
                               a.floats()};
     }},
};

}  // namespace

std::vector<Workload> small_workloads() {
  std::vector<Workload> all;
  for (const Small& small : kSmall)
    for (const int columns : {1, 64, 4096})
      all.push_back({concat(small.name, ' ', columns), [&small, columns](Workbench& bench) {
                       const double bytes = small.bytes * kAtoms * columns;
                       return Prepared{[&bench, op = small.make(Arrays(bench, columns))] {
                                         bench.tape.run(op);
                                         return Tensor{};
                                       },
                                       {0, bytes, bytes},
                                       {}};
                     }});
  return all;
}

}  // namespace ndprop::bench
