// Lets the control thread have a job done by a polling thread, between two of its turns.
#pragma once

#include <atomic>
#include <future>
#include <utility>

namespace headway::gen {

class Errands {
 public:
  // The control thread's. Waits for the job, and throws what it throws.
  template <typename Job>
  void call(Job job) {
    std::packaged_task<void()> task{std::move(job)};
    std::future<void> done = task.get_future();
    waiting_ = &task;
    done.get();
  }

  // The polling thread's.
  void serve() {
    if (waiting_.load(std::memory_order_relaxed) == nullptr) return;
    auto task = std::move(*waiting_.exchange(nullptr));
    task();
  }

 private:
  std::atomic<std::packaged_task<void()>*> waiting_{nullptr};
};

}  // namespace headway::gen
