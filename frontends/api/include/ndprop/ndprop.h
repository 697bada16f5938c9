/* ndprop: differentiable answer set programming. The library never prints, exits or aborts.
 *
 * Atoms are numbered from 1. A literal is an atom, or minus an atom for `not`. In arrays by atom,
 * atom a is entry a - 1. A context and what was made from it belong to one thread at a time, and
 * the context must be destroyed last; different contexts are independent. A program that nobody
 * changes may be shared by all. Every destroy function takes null. */
#ifndef NDPROP_NDPROP_H
#define NDPROP_NDPROP_H

/* NOLINTBEGIN(modernize-*) */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef enum {
  NDPROP_OK,
  NDPROP_BAD_INPUT,
  NDPROP_OUT_OF_MEMORY,
  NDPROP_DEVICE_ERROR,
  NDPROP_INTERNAL_ERROR,
  NDPROP_STOPPED /* by a hook or a callback */
} ndprop_status;

/* The cause of this thread's latest failure; valid until its next one. */
const char* ndprop_last_error(void);
const char* ndprop_version(void);

/* A struct that starts with `size` may grow in later releases. Set `size` to its sizeof, and leave 0 or null
 * in a field for its default. */

typedef struct {
  size_t size;
  int (*should_stop)(void* user);                      /* asked some 50 times a second in long calls */
  void (*on_warning)(const char* message, void* user); /* the grounder's, and ours */
  void* user;
  const char* grounder; /* a command that acts as gringo, or `PYTHON -m clingo`; NDPROP_GRINGO wins */
} ndprop_hooks;

/* For all later calls from this thread. Null removes them. */
ndprop_status ndprop_set_hooks(const ndprop_hooks* hooks);

/* Contexts */

typedef struct ndprop_context ndprop_context;

typedef struct {
  void* (*allocate)(size_t bytes, void* user); /* device memory aligned to 256 bytes, or null */
  void (*release)(void* memory, void* user);
  void* user;
} ndprop_allocator;

/* 0 threads: all. */
ndprop_status ndprop_context_create_cpu(int threads, ndprop_context** context);
/* On the current GPU, with all work on `stream`, a cudaStream_t. `allocator` may be null. */
ndprop_status ndprop_context_create_cuda(void* stream, const ndprop_allocator* allocator,
                                         ndprop_context** context);
void ndprop_context_destroy(ndprop_context* context);

/* Programs */

typedef struct ndprop_program ndprop_program;

ndprop_status ndprop_program_create(ndprop_program** program);
/* Aspif or text. Text beyond ground normal rules needs gringo; #script is refused. */
ndprop_status ndprop_program_load(const char* path, ndprop_program** program);
ndprop_status ndprop_program_parse(const char* text, ndprop_program** program);
void ndprop_program_destroy(ndprop_program* program);

/* `name` may be null. */
ndprop_status ndprop_program_add_atom(ndprop_program* program, const char* name, int32_t* atom);
/* The head is a choice if `choice`, else a disjunction; with no atoms that is a constraint.
 * Without `weights` the body needs all its literals, and `bound` is ignored. */
ndprop_status ndprop_program_add_rule(ndprop_program* program, int choice, const int32_t* head,
                                      size_t head_size, const int32_t* body, size_t body_size,
                                      const int32_t* weights, int32_t bound);

int32_t ndprop_program_atoms(const ndprop_program* program);
/* Whether it has #minimize statements or weak constraints. */
int ndprop_program_has_costs(const ndprop_program* program);
/* The network of the nn(...) declaration with this index, or null if there are no more. `classes`, if not
 * null, gets its list of values as written, parted by commas. Both last as long as the program. */
const char* ndprop_program_network(const ndprop_program* program, size_t index, const char** classes);
/* Text that reads as the same program with no other file, though without its nn(...) declarations' meaning as
 * default inputs. Empty if it was built or changed rule by rule. It lasts until the program changes. */
const char* ndprop_program_text(const ndprop_program* program);
/* 0 if no atom is shown under this name. */
int32_t ndprop_program_find_atom(const ndprop_program* program, const char* name);
/* "" for an atom without one; valid until the program changes. */
const char* ndprop_program_atom_name(const ndprop_program* program, int32_t atom);

/* Solving. Every model has passed the stability check. */

/* `model` has 0 or 1 for each atom. Return 0 to stop. */
typedef int (*ndprop_on_model)(const uint8_t* model, void* user);

/* Complete search. With #minimize, each model is cheaper than the last. 0 seconds: no limit.
 * `exhausted`, if not null, tells whether it is proved that no further model exists. */
ndprop_status ndprop_solve(const ndprop_program* program, double seconds, ndprop_on_model on_model,
                           void* user, int* exhausted);

/* Hears of one atom, or one shown term. `index` is that of the model or the table's row. */
typedef void (*ndprop_on_atom)(size_t index, const char* atom, double lower, double upper, void* user);

/* What the program shows of a model, facts included. */
ndprop_status ndprop_program_show(const ndprop_program* program, const uint8_t* model, ndprop_on_atom on_atom,
                                  void* user);

/* Uncertain facts: #external atoms with probabilities. #show does not hide them. */

typedef struct {
  const char* atom;
  double degree;
  int32_t group; /* exactly one atom of a group is true; 0 is no group */
} ndprop_fact;

/* The exact probability of each shown atom, given that there is a stable model. The bounds differ where a
 * world has several. It fails if the program is too large to compile, or has no model. */
ndprop_status ndprop_query(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                           ndprop_on_atom on_atom, void* user);

typedef enum { NDPROP_EXACT, NDPROP_SAMPLED, NDPROP_FUZZY, NDPROP_PIECEWISE } ndprop_reasoning;

typedef struct {
  size_t size;
  ndprop_reasoning reasoning; /* exact or sampled */
  int optimal;                /* only the cheapest models count */
  int64_t max_nodes;          /* exact: the budget for compiling */
  int samples;                /* sampled: worlds to draw */
  uint32_t seed;
  const char* const* evidence; /* what is observed: each is ATOM, or "not ATOM" */
  size_t evidence_count;
} ndprop_query_options;

/* As ndprop_query. Estimates come with a warning that gives their error; it fails if they would say nothing.
 */
ndprop_status ndprop_query_with(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                                const ndprop_query_options* options, ndprop_on_atom on_atom, void* user);

/* The `most` most probable stable models (0: all), best first. Each starts with a null atom, whose bounds are
 * both the logarithm of its probability. */
ndprop_status ndprop_most_probable(const ndprop_program* program, const ndprop_fact* facts, size_t count,
                                   size_t most, ndprop_on_atom on_atom, void* user);

/* Reasoners: from the degrees of a program's inputs to those of its outputs, or to the likelihood of what
 * was observed; and back. docs/embedding.md has an outline. */

typedef struct ndprop_reasoner ndprop_reasoner;

typedef struct {
  size_t size;
  /* Patterns such as digit(0,_), of #external atoms of which exactly one is true; or one atom, which is true
   * or false. A * is an axis, so that digit(*,_) is many slots, and label(*) many such atoms. None: every
   * slot that nn(...) declares. */
  const char* const* inputs;
  size_t input_count;
  const char* const* outputs; /* patterns, or atoms */
  size_t output_count;
  ndprop_reasoning reasoning;
  int optimal;       /* only the cheapest models count */
  int64_t max_nodes; /* exact: the budget for compiling */
  int samples;       /* sampled: worlds for each example */
  /* Fuzzy: "godel", "product", "lukasiewicz" or "sum-product", and NDProp's sizes. By default they are those
   * of `ndprop train`, which makes no decisions in a stratified program. */
  const char* logic;
  int iterations, hidden, lanes;
  int64_t logits; /* the inputs are logits, of a softmax or for one atom a sigmoid, and nothing underflows */
  /* Roughly what is kept of examples' rules and circuits; by default 1024. One call may need more. */
  int64_t cache_megabytes;
} ndprop_reasoner_options;

typedef struct {
  const char* pattern;
  const char* const* values; /* what the _ stands for in each atom, in the order of the arrays */
  size_t value_count;
} ndprop_port;

/* A probability that the program writes as t(_) or t(0.4). */
typedef struct {
  const char *head, *place;
  size_t rule; /* from 0; those of one rule add up to at most `room` */
  double room;
  double start; /* for learning to begin from */
} ndprop_learnt;

typedef struct {
  const ndprop_port *inputs, *outputs;
  size_t input_count, output_count;
  /* NDProp's first weights, in host memory: those of PyTorch's GRUCell(3, hidden) and Linear(hidden, 1) in
   * turn. There are none unless it makes decisions. */
  const float* policy;
  size_t policy_size;
  /* By input: what each of its *s stands for. Its slots are in that order, the last axis changing fastest. */
  const ndprop_port* const* axes;
  const size_t* axis_counts;
  const ndprop_learnt* learnt;
  size_t learnt_count;
} ndprop_reasoner_shape;

enum { NDPROP_NONE_TRUE = -1, NDPROP_UNOBSERVED = -2 };

/* Arrays of floats are [example][slot][value], in the context's memory; all else is in the host's. */
typedef struct {
  size_t size;
  size_t examples;
  const float* const* inputs; /* by input. An example's degrees must add up to 1, unless it has only one. */
  const int32_t* labels;      /* [example][output]: the index of the true value, or one of the two above */
  const char* const* rules;   /* by example: facts, constraints and other rules that hold for it alone */
  const float* policy;        /* NDProp's weights, if not the first ones */
  uint32_t seed;              /* with an example's row, of its sampled worlds and NDProp's first state */
  void* stream;               /* a cudaStream_t, if not the context's */
  int check;                  /* check degrees and results on a GPU too, though the host must wait */
  /* The arrays of inputs and of their gradients have one more, last: the learnt probabilities
   * [example][learnt]. Otherwise those are as the program writes them. */
  int64_t has_learnt;
} ndprop_batch;

/* The program may be destroyed afterwards. */
ndprop_status ndprop_reasoner_create(ndprop_context* context, const ndprop_program* program,
                                     const ndprop_reasoner_options* options, ndprop_reasoner** reasoner);
void ndprop_reasoner_destroy(ndprop_reasoner* reasoner);
/* Valid as long as the reasoner is, but that ndprop_reasoner_add_rules may change its outputs. */
const ndprop_reasoner_shape* ndprop_reasoner_get_shape(const ndprop_reasoner* reasoner);

/* Each output's degrees, given the example's rules and that there is a stable model. Labels play no part. */
ndprop_status ndprop_reasoner_forward(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                      float* const* outputs);
/* It repeats the forward pass. Gradients are added to, and `grad_policy` may be null. Sampled and piecewise
 * outputs have no gradient. */
ndprop_status ndprop_reasoner_backward(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                       const float* const* grad_outputs, float* const* grad_inputs,
                                       float* grad_policy);
/* For each example, the logarithm of the probability of a stable model with its labels and rules; minus
 * infinity if there can be none. A warning names the first example whose figure is only a floor, as no
 * sampled world fits or a degree has rounded to 0. The gradient of their sum is added to those that are not
 * null. */
ndprop_status ndprop_reasoner_log_likelihood(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                             float* log_likelihoods, float* const* grad_inputs,
                                             float* grad_policy);

/* Questions about the worlds that have a stable model with the example's labels and rules. Each such world
 * has its probability, given that. A world is, for each input, an array [example][slot] of floats: the index
 * of a class, or 1 or 0 for one atom. All need exact reasoning, but for the most probable world, which the
 * search finds where nothing compiles. It is an error if no such world has any probability. */
typedef enum {
  NDPROP_LOG_PROBABILITY, /* of `world`, in which -1 leaves a slot open; it may be minus infinity */
  NDPROP_ENTROPY,         /* in nats */
  NDPROP_MARGINALS,       /* shaped as the inputs */
  NDPROP_MOST_PROBABLE,   /* a world */
  NDPROP_SAMPLES          /* `count` worlds, as [draw][example][slot], which follow from the batch's seed */
} ndprop_question_kind;

typedef struct {
  size_t size;
  ndprop_question_kind kind;
  const float* const* world;
  size_t count;
  float* const* results; /* by input; for the first two kinds there is one, [example] */
  /* For those two, the gradient of the results' sum is added to those that are not null. A degree of 0 gets
   * none. */
  float* const* grad_inputs;
} ndprop_question;

ndprop_status ndprop_reasoner_ask(ndprop_reasoner* reasoner, const ndprop_batch* batch,
                                  const ndprop_question* question);

/* Observations are grounded and compiled when they are first met. This does that ahead, for the likelihood
 * of a whole data set at once, which is much faster. It reads only the labels and rules. */
ndprop_status ndprop_reasoner_prepare(ndprop_reasoner* reasoner, const ndprop_batch* batch);

/* For outputs that depend on the examples' facts: grounds the batch's rules, and gives each output the values
 * that it has only with them, after those that it had. The other calls refuse rules that would need that. */
ndprop_status ndprop_reasoner_add_rules(ndprop_reasoner* reasoner, const ndprop_batch* batch);

/* Models: ndprop's own networks with their program, as `ndprop train` makes them with its tuned preset. */

typedef struct ndprop_model ndprop_model;

typedef struct {
  size_t size;
  const char *examples, *columns, *images; /* as the flags of those names; the first is needed */
} ndprop_table;

typedef struct {
  size_t size;
  const char* network; /* as --network, for all of them */
  int epochs, batch;
  float rate;
  uint32_t seed;
  int (*on_epoch)(int epoch, double loss, void* user); /* return 0 to stop, with NDPROP_STOPPED */
  void* user;
} ndprop_training;

/* The program must be from text. `training` may be null. */
ndprop_status ndprop_model_train(ndprop_context* context, const ndprop_program* program,
                                 const ndprop_table* table, const ndprop_training* training,
                                 ndprop_model** model);
ndprop_status ndprop_model_load(ndprop_context* context, const char* path, ndprop_model** model);
ndprop_status ndprop_model_save(const ndprop_model* model, const char* path);
/* For each row, the likeliest atom of each label, with its degree as both bounds; they are 0 and 1 if too few
 * sampled worlds have a model for anything to be known. */
ndprop_status ndprop_model_infer(const ndprop_model* model, const ndprop_table* table, ndprop_on_atom on_atom,
                                 void* user);
void ndprop_model_destroy(ndprop_model* model);

/* The differentiable layer: fuzzy propagation over many lanes. */

typedef struct ndprop_layer ndprop_layer;
typedef enum { NDPROP_GODEL, NDPROP_PRODUCT, NDPROP_LUKASIEWICZ, NDPROP_SUM_PRODUCT } ndprop_logic;

/* `sweeps` is the most passes round a positive loop; 10 is usual. #external atoms are plain inputs. */
ndprop_status ndprop_layer_create(ndprop_context* context, const ndprop_program* program, ndprop_logic logic,
                                  int lanes, int sweeps, ndprop_layer** layer);
void ndprop_layer_destroy(ndprop_layer* layer);
/* The program's atoms come first, then those that choices, sums and constraints need. */
int32_t ndprop_layer_atoms(const ndprop_layer* layer);
/* The atom whose truth is the degree to which constraints are broken, or 0. */
int32_t ndprop_layer_violation_atom(const ndprop_layer* layer);

/* Arrays are [layer atom][lane], in the context's memory. These two calls copy, allocate and wait
 * for nothing, so a CUDA graph can capture them.
 *
 * `facts` is one more support of each atom. `falsity` is the degree of `not a`; if the program is
 * stratified it may be null, for 1 - truth. Gradients are added to; either may be null. */
ndprop_status ndprop_layer_forward(ndprop_layer* layer, const float* facts, const float* falsity,
                                   float* truth);
ndprop_status ndprop_layer_backward(ndprop_layer* layer, const float* facts, const float* falsity,
                                    const float* grad_truth, float* grad_facts, float* grad_falsity);

/* Policies */

typedef struct ndprop_policy ndprop_policy;

/* A null path gives the built-in policy. */
ndprop_status ndprop_policy_load(ndprop_context* context, const char* path, ndprop_policy** policy);
/* A new policy, trained with the tuned preset. */
ndprop_status ndprop_policy_train(ndprop_context* context, const ndprop_program* const* programs,
                                  size_t count, int epochs, uint32_t seed, ndprop_policy** policy);
/* The same with the messages preset, which needs no labels and suits large programs. Give it about 3,000
 * programs over all epochs. */
ndprop_status ndprop_policy_train_messages(ndprop_context* context, const ndprop_program* const* programs,
                                           size_t count, int epochs, uint32_t seed, ndprop_policy** policy);
ndprop_status ndprop_policy_save(const ndprop_policy* policy, const char* path);
/* NDProp with 32 lanes and 50 iterations. `model` has room for each atom, in host memory. Finding
 * none proves nothing. */
ndprop_status ndprop_policy_solve(ndprop_policy* policy, const ndprop_program* program, uint32_t seed,
                                  uint8_t* model, int* found);
void ndprop_policy_destroy(ndprop_policy* policy);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
#endif
