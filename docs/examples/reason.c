/* Learns the odds of two dice from the sums that they throw, through an exact reasoner. */
#include <math.h>
#include <ndprop/ndprop.h>
#include <stdio.h>
#include <stdlib.h>

enum { kThrows = 8, kFaces = 2, kDice = 2 };

static void check(ndprop_status status) {
  if (status == NDPROP_OK) return;
  fprintf(stderr, "%s\n", ndprop_last_error());
  exit(1);
}

int main(void) {
  const char *dice[] = {"die(a,_)", "die(b,_)"}, *sum[] = {"sum(_)"};
  const ndprop_reasoner_options options = {
      .size = sizeof options, .inputs = dice, .input_count = kDice, .outputs = sum, .output_count = 1};
  ndprop_context* context;
  ndprop_program* program;
  ndprop_reasoner* reasoner;
  check(ndprop_context_create_cpu(1, &context));
  check(ndprop_program_parse(
      "#external die(a,0..1). #external die(b,0..1). sum(A+2*B) :- die(a,A), die(b,B).", &program));
  check(ndprop_reasoner_create(context, program, &options, &reasoner));

  const int32_t sums[kThrows] = {1, 1, 1, 1, 1, 3, 2, 0}; /* indices among sum's values, which are 0 to 3 */
  float logits[kDice] = {0, 0}, degrees[kDice][kThrows][kFaces], log_likelihoods[kThrows];
  const float* inputs[] = {degrees[0][0], degrees[1][0]};
  const ndprop_batch batch = {.size = sizeof batch, .examples = kThrows, .inputs = inputs, .labels = sums};
  for (int step = 0; step < 100; ++step) {
    float grads[kDice][kThrows][kFaces] = {{{0}}};
    float* grad_inputs[] = {grads[0][0], grads[1][0]};
    for (int die = 0; die < kDice; ++die) {
      for (int i = 0; i < kThrows; ++i) {
        degrees[die][i][1] = 1 / (1 + expf(-logits[die]));
        degrees[die][i][0] = 1 - degrees[die][i][1];
      }
    }
    check(ndprop_reasoner_log_likelihood(reasoner, &batch, log_likelihoods, grad_inputs, NULL));
    for (int die = 0; die < kDice; ++die)
      for (int i = 0; i < kThrows; ++i)
        logits[die] +=
            0.25F * (grads[die][i][1] - grads[die][i][0]) * degrees[die][i][0] * degrees[die][i][1];
  }
  printf("a: %.3f, b: %.3f\n", degrees[0][0][1], degrees[1][0][1]);
  ndprop_reasoner_destroy(reasoner);
  ndprop_program_destroy(program);
  ndprop_context_destroy(context);
  return 0;
}
