#pragma once
// A block's share of the GRU. It takes cells a chunk at a time, with their states and the weights in shared
// memory. A warp works out four units for 32 cells, so a load of four weights feeds four multiply-adds in
// every thread. A state too large for that is taken in slabs of units, whose weights come in turn.
#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {

inline constexpr int kQuad = 4;

// The layout of shared memory, in quads of floats:
//   weights  [unit of the slab]{[gate][the hidden weights, then the three input weights and their bias],
//                               the three hidden biases and the head's weight}
//   cells    [cell of the chunk][the state, then τ, φ, μ and 1]
//   partial  [warp][lane], for what a cell's warps add up
struct GruLayout {
  int hidden, quads;  // of a state
  int groups;         // of four units, in a slab
  int chunk;          // cells

  static ND_INLINE GruLayout of(int hidden) {
    constexpr int kLargeState = 64;  // beyond which whole slabs would not fit the smallest shared memory
    const int quads = blocks_for(hidden, kQuad),
              groups = lesser(quads, hidden > kLargeState ? kWarps / 2 : kWarps);
    return {hidden, quads, groups, hidden > kLargeState ? kWarp : kWarps / groups * kWarp};
  }
  ND_INLINE int slab() const { return groups * kQuad; }
  ND_INLINE int unit_pitch() const { return 3 * (quads + 1) + 1; }
  ND_INLINE int cell_pitch() const { return (quads + 1) | 1; }  // odd, so that lanes meet in no bank
  ND_INLINE int cells_at() const { return slab() * unit_pitch(); }
  ND_INLINE int partial_at() const { return cells_at() + chunk * cell_pitch(); }
  ND_INLINE int size() const { return partial_at() + kThreads; }
};

// Where a thread's cell is in the arrays. One that is not live has another's, and stores nothing.
struct OwnCell {
  int index;
  bool live;
};

class GruBlock {
 public:
  struct Gates {
    Triple<float> projected, recurrent;
    float state, head_weight;
  };

  __device__ GruBlock(const Decide& op, const GruLayout& layout)
      : op(op),
        layout(layout),
        group(warp_in_block() % layout.groups),
        slot(warp_in_block() / layout.groups * kWarp + lane_in_warp()) {
    if (has_one_slab() && warp_in_block() < layout.groups) pack_group(group * kQuad);
  }

  // Some warps are left over when the groups do not divide them.
  __device__ bool has_work() const { return slot < layout.chunk; }
  __device__ const float4* weights_of(int unit_of_slab) const {
    return shared_memory + unit_of_slab * layout.unit_pitch();
  }
  __device__ float4* cell_at(int cell_slot) const {
    return shared_memory + layout.cells_at() + cell_slot * layout.cell_pitch();
  }
  __device__ float4* partials() const { return shared_memory + layout.partial_at() + thread_in_block(); }

  // Makes this slab's weights ready; if it is the only one, they are. It ends with a barrier.
  __device__ void fetch_slab(int first_unit) const {
    if (!has_one_slab()) {
      __syncthreads();
      if (warp_in_block() < layout.groups) pack_group(first_unit + group * kQuad);
    }
    __syncthreads();
  }

  __device__ void fetch_cell(const OwnCell& cell) const {
    if (!has_work()) return;
    for (int quad = group; quad < layout.quads; quad += layout.groups) {
      const auto unit = [&](int i) {
        return read_if(quad * kQuad + i < layout.hidden, op.state + cell.index,
                       Size{quad * kQuad + i} * op.cells);
      };
      cell_at(slot)[quad] = {unit(0), unit(1), unit(2), unit(3)};
    }
    const float truth = op.truth[cell.index], falsity = op.falsity[cell.index];
    if (group == 0) cell_at(slot)[layout.quads] = {truth, falsity, undecided(op.logic, truth, falsity), 1};
  }

  // Of the thread's cell, and its warp's four units of the slab. Units past the last have weights of 0.
  __device__ void find_gates(int first_unit, Gates (&gates)[kQuad]) const {
    const float4 *cell = cell_at(slot), *weights = weights_of(group * kQuad);
    const int gate_pitch = layout.quads + 1, unit_pitch = layout.unit_pitch();
    ND_DEVICE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      const float4 last = weights[i * unit_pitch + 3 * gate_pitch];
      gates[i].recurrent = {last.x, last.y, last.z};
      gates[i].head_weight = last.w;
    }
#pragma unroll 2
    for (int quad = 0; quad < layout.quads; ++quad) {
      const float4 state = cell[quad];
      ND_DEVICE_UNROLL
      for (int i = 0; i < kQuad; ++i) {
        const float4* rows = weights + i * unit_pitch + quad;
        Triple<float>& sums = gates[i].recurrent;
        sums = {dot_on(sums.first, rows[0], state), dot_on(sums.second, rows[gate_pitch], state),
                dot_on(sums.third, rows[2 * gate_pitch], state)};
      }
    }
    const float4 input = cell[layout.quads], own = cell[lesser(first_unit / kQuad + group, layout.quads - 1)];
    const float states[kQuad] = {own.x, own.y, own.z, own.w};
    ND_DEVICE_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      const float4* ends = weights + i * unit_pitch + layout.quads;
      gates[i].projected = {dot_on(0, ends[0], input), dot_on(0, ends[gate_pitch], input),
                            dot_on(0, ends[2 * gate_pitch], input)};
      gates[i].state = states[i];
    }
  }

  // The forward pass of one chunk. It may be in place, as the old state waits in shared memory.
  __device__ void decide(const OwnCell& cell) const {
    fetch_cell(cell);
    float logit = 0;
    for (int first = 0; first < layout.hidden; first += layout.slab()) {
      fetch_slab(first);
      if (!has_work()) continue;
      Gates gates[kQuad];
      find_gates(first, gates);
      float next[kQuad];
      ND_DEVICE_UNROLL
      for (int i = 0; i < kQuad; ++i) {
        next[i] = GruUnit<float>(gates[i].projected, gates[i].recurrent).next(gates[i].state);
        logit += gates[i].head_weight * next[i];
      }
      ND_DEVICE_UNROLL
      for (int i = 0; i < kQuad; ++i)
        if (const int unit = first + group * kQuad + i; cell.live && unit < layout.hidden)
          op.next_state[Size{unit} * op.cells + cell.index] = next[i];
    }
    partials()->x = logit;
    const float4 input = cell_at(lesser(slot, layout.chunk - 1))[layout.quads];
    __syncthreads();
    if (group != 0 || !has_work()) return;
    logit = op.gru.head_bias[0];
    for (int other = 0; other < layout.groups; ++other) logit += partials()[other * kWarp].x;
    const float falsity = falsify(input.y, input.z, logit);
    if (cell.live && op.logit) op.logit[cell.index] = logit;
    __syncwarp();
    if (cell.live && op.next_falsity) op.next_falsity[cell.index] = falsity;
    __syncwarp();
  }

  const Decide& op;
  GruLayout layout;
  int group, slot;  // the warp's units within a slab, and the thread's cell within a chunk

 private:
  __device__ bool has_one_slab() const { return layout.hidden <= layout.slab(); }

  __device__ void pack_group(int first_unit) const {
    const Gru& gru = op.gru;
    const int hidden = layout.hidden, row_floats = (layout.quads + 1) * kQuad, lane = lane_in_warp();
    auto* packed = reinterpret_cast<float*>(shared_memory + group * kQuad * layout.unit_pitch());
    const auto row_of = [&](int i) { return i % 3 * hidden + first_unit + i / 3; };
    const auto exists = [&](int i) { return first_unit + i / 3 < hidden; };
    const auto place_of = [&](int i) { return i / 3 * layout.unit_pitch() * kQuad + i % 3 * row_floats; };
    // Twelve lanes take the ends of a row each.
    const int own = lesser(lane, 3 * kQuad - 1);
    const auto input_weight = [&](int k) {
      return read_if(exists(own), gru.input_weight, row_of(own) * kGruInputs + k);
    };
    const float4 input_row{input_weight(0), input_weight(1), input_weight(2),
                           read_if(exists(own), gru.input_bias, row_of(own))};
    const float bias = read_if(exists(own), gru.hidden_bias, row_of(own)),
                head = read_if(exists(own), gru.head_weight, first_unit + own / 3);
    WarpCrew{}.each(layout.quads * kQuad, [&](int k) {
      float values[3 * kQuad];
      ND_DEVICE_UNROLL
      for (int i = 0; i < 3 * kQuad; ++i)
        values[i] = read_if(exists(i) && k < hidden, gru.hidden_weight, row_of(i) * hidden + k);
      ND_DEVICE_UNROLL
      for (int i = 0; i < 3 * kQuad; ++i) packed[place_of(i) + k] = values[i];
    });
    float* last = packed + place_of(own / 3 * 3) + 3 * row_floats;
    if (lane == own) {
      reinterpret_cast<float4*>(packed + place_of(own))[layout.quads] = input_row;
      last[own % 3] = bias;
    }
    __syncwarp();
    if (lane == own && own % 3 == 0) last[3] = head;
    __syncwarp();
  }
};

}  // namespace ndprop::cuda
