// A block takes 32 words of one example's worlds through its circuit, level by level, a warp a node.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {
namespace {

constexpr int kWorldThreads = 512, kWorldWarps = kWorldThreads / kWarp;

__global__ void __launch_bounds__(kWorldThreads, 1) run_worlds_kernel(const RunWorlds op, int tiles) {
  __shared__ Word fitting[kWorldWarps][kWarp];
  const int example = block_number() / tiles, word = block_number() % tiles * kWarp + lane_in_warp();
  if (op.passes_over(example)) {
    if (warp_in_block() == 0 && word < op.words) op.fits[Size{example} * op.words + word] = ~Word{};
    return;
  }
  const Placement place = op.batch.placements[example];
  const Circuit circuit = op.batch.circuits[place.circuit];
  Word* rows = op.rows_of(example, word);
  Word changed = 0;
  // Returns whether any thread saw a change.
  const auto share_out = [&](int begin, int end, const auto& body) {
    changed = 0;
    if (word < op.words)
      for (int i = begin + warp_in_block(); i < end; i += kWorldWarps) body(i);
    return __syncthreads_or(changed != 0) != 0;
  };
  share_out(0, 1, [&](int) { rows[Size{circuit.one_row()} * op.words] = ~Word{}; });
  share_out(0, circuit.atoms,
            [&](int atom) { op.load_fact<float>(circuit, place.table, example, word, atom); });
  for (int i = 0; i < circuit.stage_count; ++i) {
    const Stage stage = circuit.stages[i];
    share_out(stage.first_feedback, stage.end_feedback,
              [&](int f) { rows[Size{circuit.feedback[f].row} * op.words] = 0; });
    do {
      for (int level = stage.first_level; level < stage.end_level; ++level)
        share_out(circuit.levels[level], circuit.levels[level + 1],
                  [&](int node) { op.evaluate<float>(circuit, node, rows); });
    } while (share_out(stage.first_feedback, stage.end_feedback,
                       [&](int f) { changed |= op.feed_back<float>(circuit.feedback[f], rows); }));
  }
  Word fit = ~Word{};
  share_out(0, circuit.atoms, [&](int atom) { fit &= op.fits_label<float>(place, atom, rows); });
  fitting[warp_in_block()][lane_in_warp()] = fit;
  __syncthreads();
  for (const auto& of_warp : fitting) fit &= of_warp[lane_in_warp()];
  if (warp_in_block() == 0 && word < op.words) op.fits[Size{example} * op.words + word] = fit;
}

}  // namespace

void launch(Context& context, const RunWorlds& op) {
  const int tiles = blocks_for(op.words, kWarp);
  start(context, run_worlds_kernel, tiles * op.batch.example_count, kWorldThreads, 0, op, tiles);
}

}  // namespace ndprop::cuda
