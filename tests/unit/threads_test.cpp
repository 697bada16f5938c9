#include <doctest/doctest.h>

#include <algorithm>
#include <future>

#include "engine/io/files.hpp"
#include "kernels/cpu/cores.hpp"
#include "kernels/cpu/thread_pool.hpp"

namespace ndprop::test {
namespace {

TEST_CASE("threads take each item once, through sleeps and exceptions") {
  cpu::ThreadPool pool(4);
  std::vector<int> counts(9);
  for (int round = 0; round < 3000; ++round) {
    pool.run(round % 10, [&](int item, int /*thread*/) { ++counts[item]; });
    if (round % 500 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(3));
  }
  for (int item = 0; item < 9; ++item) CHECK(counts[item] == 300 * (9 - item));
  CHECK_THROWS_WITH(pool.run(5,
                             [](int item, int /*thread*/) {
                               if (item == 3) fail("item 3");
                             }),
                    "item 3");
  CHECK_NOTHROW(pool.run(5, [](int /*item*/, int /*thread*/) {}));
}

TEST_CASE("a free thread takes all the items that a late one has not begun") {
  constexpr int kItems = 8;
  cpu::ThreadPool pool(2);
  std::vector<int> thread_of(kItems);
  std::promise<void> others_done;
  pool.run(kItems, [&](int item, int thread) {
    thread_of[item] = thread;
    if (item == 0) others_done.get_future().wait();
    if (item == kItems - 1) others_done.set_value();
  });
  CHECK(std::count(thread_of.begin(), thread_of.end(), thread_of[0]) == 1);
}

TEST_CASE("the thread count follows the tightest quota of a control group") {
  const auto quota = [](const std::string& groups,
                        const std::vector<std::pair<std::string, std::string>>& files) {
    const TemporaryFolder root;
    make_folder(root / "proc/self");
    write_file(root / "proc/self/cgroup", groups, Sync::no);
    for (const auto& [path, text] : files) {
      const std::string whole = root / ("sys/fs/cgroup/" + path);
      make_folder(whole.substr(0, whole.rfind('/')));
      write_file(whole, text, Sync::no);
    }
    return cpu::cpu_quota(root / "").value_or(0);
  };
  CHECK(quota("0::/\n", {{"cpu.max", "150000 100000\n"}}) == 1.5);
  CHECK(quota("0::/\n", {{"cpu.max", "max 100000\n"}}) == 0);
  CHECK(quota("0::/a/b\n", {{"a/b/cpu.max", "400000 100000\n"}, {"a/cpu.max", "200000 100000\n"}}) == 2);
  CHECK(quota("5:cpuset:/x\n4:cpu,cpuacct:/docker/unseen\n",
              {{"cpu/cpu.cfs_quota_us", "300000\n"}, {"cpu/cpu.cfs_period_us", "100000\n"}}) == 3);
  CHECK(quota("4:cpu:/\n", {{"cpu/cpu.cfs_quota_us", "-1\n"}, {"cpu/cpu.cfs_period_us", "100000\n"}}) == 0);
}

}  // namespace
}  // namespace ndprop::test
