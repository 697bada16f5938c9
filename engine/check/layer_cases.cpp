// The cases of the layers that users' networks may have. Each name is KIND VARIANT COLUMNS.
#include "autodiff/layers.hpp"
#include "engine/check/cases.hpp"
#include "engine/plan/batches.hpp"

namespace ndprop {

constexpr int kFirstDeepVariant = 3;  // from here on, enough channels for Winograd's method

Sliding sample_window(int variant, int filters, int columns) {
  const Volume in{variant < kFirstDeepVariant ? 3 : 9, 7, 6};
  const int size = variant == 1 ? 5 : variant == 2 ? 1 : 3, stride = variant == 1 ? 2 : 1;
  const int padding = variant > kFirstDeepVariant ? 0 : size / 2;
  const auto stops = [&](int extent) { return (extent + 2 * padding - size) / stride + 1; };
  return {in,      {filters > 0 ? filters : in.channels, stops(in.height), stops(in.width)},
          size,    stride,
          padding, columns};
}

void add_layer_cases(std::vector<Case>& cases, int columns) {
  for (const int variant : {0, 1, 2, 3, 4})
    cases.push_back({concat("convolve ", variant, ' ', columns), [=](Workbench& bench) {
                       const Sliding window = sample_window(variant, kSampleFilters, columns);
                       const Tensor in = bench.input(window.in.size(), columns);
                       const Layer layer{bench.input(kSampleFilters, window.taps(), -0.3, 0.3),
                                         bench.input(kSampleFilters, 1)};
                       return convolve(bench.tape, in, window, layer, /*relu=*/variant == 2 || variant == 4);
                     }});
  for (const bool takes_max : {false, true})
    cases.push_back({concat(takes_max ? "pool max " : "pool average ", columns), [=](Workbench& bench) {
                       const Sliding window = sample_window(takes_max ? 0 : 1, 0, columns);
                       return pool(bench.tape, bench.input(window.in.size(), columns), window, takes_max);
                     }});
  for (const bool relu : {false, true})
    cases.push_back(
        {concat(relu ? "norm relu " : "norm plain ", columns), [=](Workbench& bench) {
           const Volume shape{6, 2, 3};
           const Tensor in = bench.input(shape.size(), columns);
           return group_norm(bench.tape, in, shape, 2, {bench.input(6, 1), bench.input(6, 1)}, relu);
         }});
  cases.push_back({concat("residual relu ", columns), [=](Workbench& bench) {
                     const Tensor in = bench.input(5, columns);
                     return add_tensors(bench.tape, in, rectify(bench.tape, in));
                   }});
  cases.push_back({concat("regroup slots ", columns), [=](Workbench& bench) {
                     return slots_to_columns(bench.tape, bench.input(6, columns), 2);
                   }});
  cases.push_back({concat("dropout quarter ", columns), [=](Workbench& bench) {
                     return dropout(bench.tape, bench.input(70, columns),
                                    {bench.upload(placements_in_order(columns)), columns, 1, nullptr}, 0.25F,
                                    3);
                   }});
  for (const auto& [warps, width] : {std::pair(false, 5), {true, 5}, {true, 35}})
    cases.push_back(
        {concat(warps ? "warped " : "pictures ", width, ' ', columns),
         [=, warps = warps, width = width](Workbench& bench) {
           const Volume shape{3, 2, width};
           const Tensor table = bench.input(columns, shape.size(), 0, 255),
                        out = bench.tape.constant(shape.size(), columns);
           const std::vector<float> values = bench.tape.read(table);

           const Slots slots{bench.upload(placements_in_order(columns)), columns, 1,
                             bench.upload(first_integers(columns))};
           const Images images{
               slots,         bench.upload(std::vector<std::uint8_t>(values.begin(), values.end())),
               warps ? 1 : 0, 0,
               out.data,      shape};
           bench.tape.run(warps ? Op(WarpedImages{images, 0.25F}) : Op(images));
           return out;
         },
         false});
}

}  // namespace ndprop
