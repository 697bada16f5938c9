/* Prints what the library says of a program, for tests/python/test_front_ends.py.
 * complain PROGRAM SAMPLES MAX_NODES reasons over it; complain PROGRAM ATOM queries it with that fact. */
#include <ndprop/ndprop.h>
#include <stdio.h>
#include <stdlib.h>

static void hear(const char* message, void* user) {
  (void)user;
  printf("warning: %s\n", message);
}

static void ignore(size_t index, const char* atom, double lower, double upper, void* user) {
  (void)index, (void)atom, (void)lower, (void)upper, (void)user;
}

static ndprop_status reason(const ndprop_program* program, char** words) {
  const char *input = "c(_)", *output = "y";
  const int32_t label = 0;
  const ndprop_reasoner_options options = {.size = sizeof options,
                                           .inputs = &input,
                                           .input_count = 1,
                                           .outputs = &output,
                                           .output_count = 1,
                                           .samples = (int)strtol(words[0], NULL, 10),
                                           .max_nodes = strtol(words[1], NULL, 10)};
  const ndprop_batch batch = {.size = sizeof batch, .examples = 1, .labels = &label};
  ndprop_context* context = NULL;
  ndprop_reasoner* reasoner = NULL;
  ndprop_status status = ndprop_context_create_cpu(1, &context);
  if (status == NDPROP_OK) status = ndprop_reasoner_create(context, program, &options, &reasoner);
  if (status == NDPROP_OK) status = ndprop_reasoner_prepare(reasoner, &batch);
  ndprop_reasoner_destroy(reasoner);
  ndprop_context_destroy(context);
  return status;
}

int main(int count, char** words) {
  const ndprop_hooks hooks = {.size = sizeof hooks, .on_warning = hear};
  const ndprop_fact fact = {words[2], 0.5, 0};
  ndprop_program* program = NULL;
  ndprop_status status = ndprop_set_hooks(&hooks);
  if (status == NDPROP_OK) status = ndprop_program_load(words[1], &program);
  if (status == NDPROP_OK)
    status = count > 3 ? reason(program, words + 2) : ndprop_query(program, &fact, 1, ignore, NULL);
  if (status != NDPROP_OK) printf("error: %s\n", ndprop_last_error());
  ndprop_program_destroy(program);
  return 0;
}
