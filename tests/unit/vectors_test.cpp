// Values and gradients from PyTorch in double precision.
#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "engine/check/cases.hpp"
#include "engine/io/files.hpp"
#include "engine/neural/ndprop.hpp"
#include "tests/support/devices.hpp"

namespace ndprop::test {
namespace {

using nlohmann::json;

// A state is [atom][column][unit] there, and [unit][cell] here.
std::vector<float> flat(const std::string& name, const json& nested) {
  std::vector<float> values;
  if (name == "state") {
    for (std::size_t unit = 0; unit < nested[0][0].size(); ++unit)
      for (const json& atom : nested)
        for (const json& column : atom) values.push_back(column[unit]);
    return values;
  }
  for (const json& row : nested)
    for (const json& value : row) values.push_back(value);
  return values;
}

void check_vector(const json& item, Device& device) {
  Program program;
  program.atoms = item["atoms"];
  for (const json& rule : item["rules"]) {
    std::vector<Literal> body;
    for (const Atom atom : rule[1]) body.push_back(positive(atom));
    for (const Atom atom : rule[2]) body.push_back(negative(atom));
    program.add_normal(rule[0], body);
  }
  Workbench bench(device, {0, 0, 0});
  std::map<std::string, Tensor> in;
  for (const auto& [name, nested] : item["inputs"].items()) {
    const std::vector<float> values = flat(name, nested);
    const int rows = name == "facts" || name == "phi" ? 1
                     : name == "state"                ? 8
                                                      : static_cast<int>(nested.size());
    in[name] = {bench.upload(values), bench.upload(std::vector<float>(values.size())), rows,
                static_cast<int>(values.size()) / rows};
  }
  const PlanSet plans(device, {compile(program)});
  const Batches batches(plans, 3);
  const NdpropSettings ndprop{logic_named(item["logic"]), 8,    1,
                              item["iterations"],         1000, item["standardize"]};
  const Cells cells{batches[0], 1, ndprop.logic, ndprop.sweeps};
  Tensor out = propagate(bench.tape, cells, in["phi"], in["facts"]);
  if (ndprop.iterations > 0) {
    const GruParameters gru{in["cell.weight_ih"],
                            in["cell.weight_hh"],
                            in["cell.bias_ih"],
                            in["cell.bias_hh"],
                            {in["head.weight"], in["head.bias"]}};
    out = iterate(bench.tape, cells, gru, ndprop, {batches[0], {out, in["phi"]}, in["facts"]}, in["state"]);
  }
  seed_gradient(bench.tape, out, bench.upload(flat("", item["weight"])));
  bench.tape.backward();
  CHECK(first_difference(download(device, out.data, out.size()), flat("", item["output"]), 5e-5) == "");
  for (const auto& entry : item["gradients"].items()) {
    INFO(entry.key());
    const std::vector<float> actual = download(device, in[entry.key()].grad, in[entry.key()].size()),
                             expected = flat(entry.key(), entry.value());
    CHECK(std::ranges::equal(actual, expected, [](float a, float b) { return std::abs(a - b) <= 1e-4; }));
  }
}

TEST_CASE("the reference vectors match to 1e-4") {
  const json cases = json::parse(read_file(NDPROP_SOURCE "/tests/fixtures/vectors.json"));
  REQUIRE(cases.size() == 12);
  for (const cpu::InstructionSet& set : testable_sets()) {
    for (std::size_t i = 0; i < cases.size(); ++i) {
      INFO(std::string(set.name), " case ", i);
      check_vector(cases[i], *cpu::open(1, set));
    }
  }
}

}  // namespace
}  // namespace ndprop::test
