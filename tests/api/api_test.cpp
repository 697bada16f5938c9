// Through the shared library, as a caller sees it.
#include <doctest/doctest.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <ndprop/ndprop.hpp>
#include <random>
#include <sstream>
#include <thread>

namespace {

using namespace ndprop;

TEST_CASE("a program built rule by rule is solved") {
  Program program;
  const int32_t a = program.add_atom("a"), b = program.add_atom("b"), c = program.add_atom();
  program.add_rule({a, b}, {}, true);
  const std::vector<int32_t> body{a, -b}, weights{2, 3};
  REQUIRE(ndprop_program_add_rule(program.get(), 0, &c, 1, body.data(), 2, weights.data(), 4) == NDPROP_OK);
  program.add_rule({}, {-c});
  bool exhausted = false;
  CHECK(program.solve(0, 0, &exhausted) == std::vector<Model>{{1, 0, 1}});
  CHECK(exhausted);
  CHECK((program.find_atom("b") == b && program.atom_name(a) == "a" && program.find_atom("z") == 0));
}

TEST_CASE("errors are statuses with messages") {
  Program program;
  CHECK_THROWS_WITH(program.add_rule({1}, {}), "there is no atom 1: the program has 0");
  CHECK_THROWS_WITH(Program::load("/no/such.lp"), "/no/such.lp: cannot open: No such file or directory");
  CHECK(ndprop_program_parse("a.", nullptr) == NDPROP_BAD_INPUT);
  CHECK(ndprop_layer_forward(nullptr, nullptr, nullptr, nullptr) == NDPROP_BAD_INPUT);
  auto context = Context::cpu(1);
  Layer layer(context, Program::parse("a :- not b. b :- not a."), NDPROP_GODEL, 1);
  std::vector<float> truth(2);
  CHECK_THROWS_AS(layer.forward(nullptr, nullptr, truth.data()), Error);
}

TEST_CASE("contexts are independent across threads, and the layer differentiates") {
  const Program program = Program::parse("c :- a, not b. :- c, a.");
  std::vector<std::vector<float>> results(4);
  std::vector<std::thread> threads;
  for (auto& result : results)
    threads.emplace_back([&] {
      auto context = Context::cpu(2);
      Layer layer(context, program, NDPROP_PRODUCT, 1);
      const std::vector<float> facts{0, 0.5F, 0.25F, 0}, grad_truth{1, 0, 0, 0};
      std::vector<float> truth(layer.atoms()), grad(layer.atoms());
      for (int i = 0; i < 1024; ++i) {
        layer.forward(facts.data(), nullptr, truth.data());
        layer.backward(facts.data(), nullptr, grad_truth.data(), grad.data(), nullptr);
      }
      result = {truth[0], truth[layer.violation_atom() - 1], grad[1] / 1024, grad[2] / 1024};
    });
  for (std::thread& thread : threads) thread.join();
  for (const auto& result : results) CHECK(result == std::vector{0.375F, 0.1875F, 0.75F, -0.5F});
}

// Satisfiable programs in which each rule has one negated atom.
struct RandomPrograms {
  RandomPrograms(std::size_t count, unsigned atoms, unsigned rules_of_atom) {
    std::minstd_rand random(atoms);
    while (programs.size() < count) {
      std::ostringstream text;
      for (unsigned rule = 0; rule < atoms * rules_of_atom; ++rule)
        text << 'a' << rule % atoms << " :- not a" << (rule + 1 + random() % (atoms - 1)) % atoms << ".\n";
      if (Program program = Program::parse(text.str()); !program.solve().empty())
        handles.push_back(programs.emplace_back(std::move(program)).get());
    }
  }
  std::vector<std::optional<Model>> solved_by(Policy policy) const {
    std::vector<std::optional<Model>> models;
    for (const Program& program : programs) models.push_back(policy.solve(program));
    return models;
  }

  std::vector<Program> programs;
  std::vector<const ndprop_program*> handles;
};

// Restarts alone solve nearly all small programs, and most sparse ones, so it is tested on large, dense ones.
// What an untrained policy solves varies by tens of points with its seed.
TEST_CASE("learning makes the median policy solve what an untrained one does not") {
  const RandomPrograms small(1000, 16, 5), large(40, 90, 28);
  const auto median_percent_after = [&](int epochs) {
    std::vector<long> percents(5);
    std::vector<std::thread> threads;
    for (uint32_t seed = 0; seed < percents.size(); ++seed)
      threads.emplace_back([&, seed] {
        auto context = Context::cpu(1);
        const auto models = large.solved_by(Policy(context, small.handles, epochs, seed));
        percents[seed] =
            100 - 100 * std::count(models.begin(), models.end(), std::nullopt) / std::ssize(models);
      });
    for (std::thread& thread : threads) thread.join();
    std::ranges::sort(percents);
    return percents[percents.size() / 2];
  };
  CHECK(median_percent_after(60) > median_percent_after(0) + 25);
}

TEST_CASE("a loaded policy finds the models that it found before it was saved") {
  auto context = Context::cpu(1);
  // Some have several models, and which one a policy finds shows its weights.
  const RandomPrograms few(30, 24, 6), training(20, 8, 3);
  const std::string path = "api-test-policy.safetensors";
  Policy trained(context, training.handles, 30, 1);
  trained.save(path);
  const auto models = few.solved_by(std::move(trained));
  CHECK(few.solved_by(Policy(context, path.c_str())) == models);
  CHECK(few.solved_by(Policy(context, training.handles, 0, 1)) != models);
  std::filesystem::remove(path);
}

TEST_CASE("a message policy is trained by its seed, and saved") {
  auto context = Context::cpu(1);
  const RandomPrograms few(12, 24, 6);
  const std::string path = "api-test-messages.safetensors";
  const auto stored = [&](uint32_t seed) {
    Policy trained(context, few.handles, 2, seed, Policy::Kind::messages);
    trained.save(path);
    CHECK(few.solved_by(std::move(trained)) == few.solved_by(Policy(context, path.c_str())));
    std::ostringstream bytes;
    bytes << std::ifstream(path, std::ios::binary).rdbuf();
    return bytes.str();
  };
  const std::string first = stored(1);
  CHECK(first.find("message policy") != std::string::npos);
  CHECK(stored(1) == first);
  CHECK(stored(2) != first);
  std::filesystem::remove(path);
}

TEST_CASE("the built-in policy gives only stable models") {
  auto context = Context::cpu(1);
  CHECK(Policy(context).solve(Program::parse("a :- not b. b :- not a. :- b.")) == Model{1, 0});
  CHECK_FALSE(Policy(context).solve(Program::parse("a :- not a.")));
}

}  // namespace
