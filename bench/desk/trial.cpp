#include "bench/desk/trial.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <future>
#include <stdexcept>
#include <utility>

namespace headway::desk {

Trial::Trial(const drivers::Eal& eal, Load load)
    : eal_(eal), load_(std::move(load)), catalogue_(load_), rig_(eal, load_, catalogue_) {
  for (std::size_t i = 0; i < load_.workers; ++i) desks_.emplace_back(load_, catalogue_, rig_, i, drivers::Clock{eal});
  while (!std::ranges::all_of(desks_, &Desk::warm)) {
    for (Desk& desk : desks_) desk.step();
    step_proxy();
    if (rig_.origin_requests() > 2 * std::size_t{load_.objects}) throw std::runtime_error{"the cache keeps nothing"};
  }
  origin_requests_ = rig_.origin_requests();
}

void Trial::step_proxy() {
  const Desk& first = desks_.front();
  rig_.proxy().step(first.now(), cache::WallTime{std::chrono::floor<std::chrono::seconds>(first.wall())});
}

void Trial::begin_measuring() {
  for (Desk& desk : desks_) desk.begin_measuring();
}

void Trial::run_until(std::uint64_t units) {
  while (std::ranges::any_of(desks_, [&](const Desk& desk) { return desk.work().units < units; })) {
    for (Desk& desk : desks_) desk.step();
  }
}

void Trial::run_for(Duration time) {
  const drivers::Clock clock{eal_};
  std::deque<std::packaged_task<void()>> tasks;
  std::vector<drivers::Lcore> threads;
  std::promise<void> all_ready;
  const std::shared_future<void> ready = all_ready.get_future();
  for (Desk& desk : desks_) {
    auto& task = tasks.emplace_back([&, ready] {
      ready.wait();
      for (const Duration end = clock.now() + time; clock.now() < end;) desk.step();
    });
    threads.emplace_back(eal_, eal_.cores().at(threads.size()), "worker", std::ref(task));
  }
  all_ready.set_value();
  threads.clear();
  for (auto& task : tasks) task.get_future().get();
}

std::vector<Work> Trial::finish() {
  step_proxy();
  if (rig_.origin_requests() != origin_requests_ || rig_.proxy().stats().requests != 0) {
    throw std::runtime_error{"a request was no hit"};
  }
  std::vector<Work> works;
  for (Desk& desk : desks_) {
    const Work& work = works.emplace_back(desk.work());
    const std::uint64_t cookies = desk.stop().tcp[tcp::Event::cookies_sent];
    // A few SYNs find room in the table as its entries expire.
    if (load_.unit == Unit::syn ? cookies < work.units / 100 * 99 : cookies != 0) {
      throw std::runtime_error{fmt::format("{} cookies went out in {} {}s", cookies, work.units, name_of(load_.unit))};
    }
  }
  return works;
}

}  // namespace headway::desk
