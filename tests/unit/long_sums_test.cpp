// Sums that are taken apart, against gringo's own; and labels that share a circuit, against a convolution.
#include "frontends/language/long_sums.hpp"

#include <doctest/doctest.h>

#include "engine/random.hpp"
#include "engine/reasoner/choice.hpp"
#include "engine/reasoner/host_losses.hpp"
#include "engine/search/search.hpp"
#include "frontends/language/aspif.hpp"
#include "frontends/language/grounder.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop::test {
namespace {

std::multiset<std::set<std::string>> shown_models(const Program& program) {
  std::multiset<std::set<std::string>> models;
  for (Search search(program); search.next({}) == Found::model;) {
    const std::vector<std::string_view> shown = program.shown(search.model());
    models.emplace(shown.begin(), shown.end());
  }
  return models;
}

std::optional<Program> with_joined_sums(const std::string& text) {
  const auto apart = with_sums_apart(PreparedSources({{"p.lp", text}}, {}));
  if (!apart) return std::nullopt;
  Program program = parse_aspif(ground(*apart, {}, "p.lp", GroundForm::aspif), "p.lp");
  return join_sums(program, 1) ? std::optional(program) : std::nullopt;
}

TEST_CASE("sums that are taken apart keep their models") {
  for (const char* text : {
           "{d(0..2,1..2)}. s(S) :- S = #sum { D, I : d(I,D) }.",
           "{d(0..2,1..2)}. s(S) :- S = #sum { D : d(I,D) }. #show s/1.",
           "{a;b;c}. e. s(S) :- S = #sum { -2,a : a; 3,b : not b; 5 : e; 1,c : c, a; 4,x }, S > 6.",
           "{p(1..2,1..3)}. {on(1..2)}. n(G,N) :- on(G); N=#count { X : p(G,X), X != G }.",
           "{p(1..3)}. :- N = #count { X : p(X) }, N \\ 2 = 1.\nm(M) :- M = #sum { X :\n p(X) }.",
           "{p(1..3)}. n(N) :- N = #count { X : p(X) }. m(M) :- M = #sum { N : n(N); 1,\"a;b\" : p(1) }.",
       }) {
    INFO(std::string(text));
    const std::optional<Program> joined = with_joined_sums(text);
    REQUIRE(joined);
    CHECK(shown_models(*joined) == shown_models(parse_program(text)));
  }
}

TEST_CASE("sums that cannot be taken apart are left to gringo") {
  CHECK(!with_joined_sums("{p(1)}. p(2) :- n(1). n(N) :- N = #count { X : p(X) }."));
  CHECK(!with_joined_sums("{p(1..2)}. {n(N) : p(X)} :- N = #count { X : p(X) }."));
  CHECK(!with_joined_sums("{p(1..2)}. many :- 2 = #count { X : p(X) }."));
}

TEST_CASE("the labels of a long sum share one circuit, and each gets its own likelihood") {
  constexpr int kDigits = 30, kExamples = 37;
  TaskBuilder builder(
      parse_program(concat("#external d(1..", kDigits, ",0..9). s(S) :- S = #sum { D,I : d(I,D) }.")));
  for (const std::string& slot : builder.slot_patterns("d")) builder.add_slot(builder.find(slot));
  builder.add_group(builder.find("s(_)"));
  const Task task = std::move(builder).finish();
  Random random(1);
  Observations observations{.settings = {{}}, .setting = std::vector(kExamples, 0), .labels = {}};
  InputDegrees degrees(1);
  std::vector<double> expected;
  for (int example = 0; example < kExamples; ++example) {
    std::vector<double> sums{1};
    for (int digit = 0; digit < kDigits; ++digit) {
      std::vector<double> next(sums.size() + 9);
      const int likeliest = static_cast<int>(random.below(10));
      for (int value = 0; value < 10; ++value) {
        const float degree = degrees[0].emplace_back(value == likeliest ? 0.55F : 0.05F);
        for (std::size_t sum = 0; sum < sums.size(); ++sum) next[sum + value] += sums[sum] * degree;
      }
      sums = next;
    }
    // The first is too unlikely for plain floats.
    expected.push_back(
        -std::log(sums[observations.labels.emplace_back(example == 0 ? 1 : random.between(60, 210))]));
  }
  const auto device = cpu::open(1);
  const std::vector<Slice> slices = slice_task(task, observations.settings);
  const ChosenReasoner chosen = choose_reasoner(*device, {task, observations, slices, Purpose::training},
                                                {.settings = {.kind = Reasoning::exact}});
  CHECK(chosen.size.circuits == 1);
  const std::vector<int> examples = first_integers(kExamples);
  const std::vector<float> losses = HostLosses(*device, task, *chosen.reasoner, examples)(degrees);
  for (const int example : examples)
    CHECK(losses[example] == doctest::Approx(expected[example]).epsilon(1e-5));
}

}  // namespace
}  // namespace ndprop::test
