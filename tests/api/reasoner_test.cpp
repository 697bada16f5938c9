// Reasoners and models through the shared library. tests/python checks their numbers further.
#include <doctest/doctest.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <locale>
#include <ndprop/ndprop.hpp>

namespace {

using namespace ndprop;

TEST_CASE("numbers ignore the host program's locale") {
  struct Thousands : std::numpunct<char> {
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const std::locale before = std::locale::global(std::locale(std::locale::classic(), new Thousands));
  const std::unique_ptr<const std::locale, void (*)(const std::locale*)> restore(
      &before, [](const std::locale* old) { std::locale::global(*old); });
  const Program program = Program::parse("nn(n(1001,i), [0,1]). last :- n(1000,i,1). #show last/0.");
  const std::array<ndprop_fact, 1> facts{{{"n(1000,i,1)", 0.25, 0}}};
  double upper = 0;
  const auto hear = [](size_t, const char*, double, double own, void* user) {
    *static_cast<double*>(user) = own;
  };
  REQUIRE(ndprop_query(program.get(), facts.data(), facts.size(), hear, &upper) == NDPROP_OK);
  CHECK(upper == doctest::Approx(0.25));
}

TEST_CASE("a reasoner takes a program built rule by rule, and the structs of other releases") {
  const Context context = Context::cpu(1);
  Program program;
  const int32_t rain = program.add_atom("rain"), wet = program.add_atom("wet");
  program.add_rule({wet}, {rain});
  const char *input = "rain", *output = "wet";
  struct Later {
    ndprop_reasoner_options options;
    int64_t more;
  } later{};
  later.options.inputs = &input;
  later.options.outputs = &output;
  later.options.input_count = later.options.output_count = 1;
  ndprop_reasoner* reasoner = nullptr;
  const auto create = [&](std::size_t size) {
    later.options.size = size;
    ndprop_reasoner_destroy(reasoner);
    return ndprop_reasoner_create(context.get(), program.get(), &later.options, &reasoner);
  };
  CHECK(create(0) == NDPROP_BAD_INPUT);
  CHECK(create(sizeof later) == NDPROP_OK);
  later.more = later.options.samples = 1;
  CHECK(create(sizeof later) == NDPROP_BAD_INPUT);
  REQUIRE(create(offsetof(ndprop_reasoner_options, samples)) == NDPROP_OK);

  const std::vector<float> degrees{0.25F, 0.25F};
  const std::vector<int32_t> labels{0, NDPROP_NONE_TRUE};
  std::vector<float> logs(2), grads{1, 1};
  const float* inputs = degrees.data();
  float* grad_inputs = grads.data();
  ndprop_batch batch{};
  batch.size = sizeof batch;
  batch.examples = 2;
  batch.inputs = &inputs;
  batch.labels = labels.data();
  REQUIRE(ndprop_reasoner_log_likelihood(reasoner, &batch, logs.data(), &grad_inputs, nullptr) == NDPROP_OK);
  CHECK(logs[0] == doctest::Approx(std::log(0.25)));
  CHECK(logs[1] == doctest::Approx(std::log(0.75)));
  CHECK(grads[0] == doctest::Approx(1 + 1 / 0.25));
  CHECK(grads[1] == doctest::Approx(1 - 1 / 0.75));
  ndprop_reasoner_destroy(reasoner);
}

TEST_CASE("each kind of reasoner prepares, and goes forward and backward") {
  const Context context = Context::cpu(2);
  const Program program =
      Program::parse("#external d(0..1). #external e. out(D) :- d(D), e. out(0) :- not e.");
  const std::array inputs{"d(_)", "e"};
  const char* output = "out(_)";
  // The second example's rules settle e, and the third's are those of the first.
  const std::array rules{"", ":- not e.", ""};
  const std::array<int32_t, 3> labels{1, 1, NDPROP_UNOBSERVED};
  const std::vector<float> d{0.25F, 0.75F, 0.5F, 0.5F, 1, 0}, e{0.5F, 1, 0.25F}, grad_out{0, 1, 0, 1, 0, 1};
  const std::array arrays{d.data(), e.data()};
  const ndprop_batch batch{
      sizeof batch, 3, arrays.data(), labels.data(), rules.data(), nullptr, 0, nullptr, 1, 0};
  for (const ndprop_reasoning kind : {NDPROP_EXACT, NDPROP_SAMPLED, NDPROP_FUZZY}) {
    CAPTURE(kind);
    ndprop_reasoner_options options{
        sizeof options, inputs.data(), 2, &output, 1, kind, 0, 0, 0, nullptr, 0, 0, 0, 0, 0};
    if (kind == NDPROP_SAMPLED) options.samples = 1 << 16;
    ndprop_reasoner* reasoner = nullptr;
    REQUIRE(ndprop_reasoner_create(context.get(), program.get(), &options, &reasoner) == NDPROP_OK);
    CHECK(ndprop_reasoner_prepare(reasoner, &batch) == NDPROP_OK);
    std::vector<float> out(6), logs(3), grad_d(6), grad_e(3);
    const auto near = [&](double value) {
      return doctest::Approx(value).epsilon(kind == NDPROP_SAMPLED ? 0.02 : 1e-5);
    };
    float* outputs = out.data();
    CHECK(ndprop_reasoner_forward(reasoner, &batch, &outputs) == NDPROP_OK);
    CHECK((out[1] == near(0.375) && out[3] == near(0.5) && out[5] == near(0)));
    CHECK(ndprop_reasoner_log_likelihood(reasoner, &batch, logs.data(), nullptr, nullptr) == NDPROP_OK);
    CHECK((logs[0] == near(std::log(0.375)) && logs[1] == near(std::log(0.5)) && logs[2] == near(0)));
    const float* grad_outputs = grad_out.data();
    const std::array grads{grad_d.data(), grad_e.data()};
    const ndprop_status status =
        ndprop_reasoner_backward(reasoner, &batch, &grad_outputs, grads.data(), nullptr);
    CHECK(status == (kind == NDPROP_SAMPLED ? NDPROP_BAD_INPUT : NDPROP_OK));
    if (status == NDPROP_OK) CHECK((grad_d[1] - grad_d[0] == near(0.5) && grad_e[0] == near(0.75)));
    ndprop_reasoner_destroy(reasoner);
  }
}

TEST_CASE("a model trains with callbacks, and answers after it is saved and loaded") {
  const std::string stem =
      std::filesystem::temp_directory_path() / ("ndprop-api-" + std::to_string(getpid()));
  const std::string rows = stem + ".txt", saved = stem + ".safetensors";
  std::ofstream(rows) << "0.1 low\n0.9 high\n0.2 low\n0.8 high\n";
  const Context context = Context::cpu(1);
  const Program program =
      Program::parse("#external c(0..1). level(low) :- c(0). level(high) :- c(1). #show level/1.");
  const ndprop_table table{sizeof table, rows.c_str(), "number:c(_) level(_)", nullptr};
  int epochs_left = 2;
  ndprop_training training{};
  training.size = sizeof training;
  training.epochs = 50;
  training.on_epoch = [](int, double, void* left) { return --*static_cast<int*>(left) != 0 ? 1 : 0; };
  training.user = &epochs_left;
  ndprop_model* model = nullptr;
  CHECK(ndprop_model_train(context.get(), program.get(), &table, &training, &model) == NDPROP_STOPPED);
  REQUIRE(ndprop_model_train(context.get(), program.get(), &table, &training, &model) == NDPROP_OK);
  CHECK(epochs_left == -50);
  CHECK(ndprop_model_save(model, saved.c_str()) == NDPROP_OK);
  ndprop_model_destroy(model);

  CHECK(ndprop_model_load(context.get(), rows.c_str(), &model) == NDPROP_BAD_INPUT);
  REQUIRE(ndprop_model_load(context.get(), saved.c_str(), &model) == NDPROP_OK);
  std::string answers;
  const auto hear = [](size_t row, const char* atom, double, double, void* text) {
    *static_cast<std::string*>(text) += std::to_string(row) + atom;
  };
  CHECK(ndprop_model_infer(model, &table, hear, &answers) == NDPROP_OK);
  CHECK(answers == "0level(low)1level(high)2level(low)3level(high)");
  ndprop_model_destroy(model);
  for (const std::string& path : {rows, saved}) std::filesystem::remove(path);
}

}  // namespace
