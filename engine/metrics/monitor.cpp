#include "engine/metrics/monitor.hpp"

#include <fmt/core.h>
#include <pthread.h>

#include <utility>

#include "engine/base/thread.hpp"
#include "engine/metrics/exposition.hpp"

namespace headway::metrics {
namespace {

using State = control::Health::State;

// A client ends either wait at once. The first is what an exit may be put off by, and the second a scrape.
constexpr std::chrono::milliseconds idle_wait{50};
constexpr std::chrono::milliseconds wait_for_figures{2};

constexpr unsigned unavailable = 503;

Reply verdict(bool good, State state) {
  return {.status = good ? 200 : unavailable, .body = fmt::format("{}\n", name_of(state))};
}

// Otherwise, to ask them for figures would be to wait as long as they do.
bool workers_answer(State state) {
  return state == State::serving || state == State::draining;
}

}  // namespace

Monitor::Monitor(const config::ListenAddress& where, const control::Health& health, std::chrono::milliseconds patience)
    : health_(health),
      patience_(patience),
      server_(where, [this](std::string_view path) { return route(path); }),
      port_(server_.port()),
      thread_(start_thread("metrics", [this](const std::stop_token& stop) { run(stop); })) {}

void Monitor::tend(const Collector& collect) {
  if (!std::exchange(placed_, true)) keep_off_workers_cores();
  std::unique_lock lock{mutex_};
  std::optional<std::promise<std::string>> wanted = std::exchange(wanted_, std::nullopt);
  lock.unlock();
  if (!wanted) return;
  try {
    wanted->set_value(workers_answer(health_.state()) ? collect() : "");
  } catch (const std::exception&) {
    if (workers_answer(health_.state())) return wanted->set_exception(std::current_exception());
    wanted->set_value("");  // a worker stalled meanwhile
  }
}

// The thread began before the edge did, and so before the control thread had left those cores.
void Monitor::keep_off_workers_cores() {
  cpu_set_t cores{};
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) {
    pthread_setaffinity_np(thread_.native_handle(), sizeof cores, &cores);
  }
}

void Monitor::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    server_.poll(figures_.valid() ? wait_for_figures : idle_wait);
    if (!figures_.valid()) continue;
    if (std::optional<Reply> reply = settle_scrape()) {
      server_.answer_waiting(std::move(*reply));
      figures_ = {};
    }
  }
}

std::optional<Reply> Monitor::route(std::string_view path) {
  const State state = health_.state();
  if (path == "/health") return verdict(state == State::serving, state);
  if (path == "/live") return verdict(state != State::stalled, state);
  if (path != "/metrics") return Reply{.status = 404, .body = "this port has /metrics, /health and /live\n"};
  if (!figures_.valid()) ask_for_figures();
  return std::nullopt;
}

void Monitor::ask_for_figures() {
  const std::scoped_lock lock{mutex_};
  figures_ = wanted_.emplace().get_future();
  deadline_ = Clock::now() + patience_;
}

// Nothing while it is worth waiting on.
std::optional<Reply> Monitor::settle_scrape() {
  if (figures_.wait_for(std::chrono::seconds{0}) == std::future_status::ready) {
    try {
      return page_with(figures_.get());
    } catch (const std::exception& error) {
      return Reply{.status = 500, .body = fmt::format("{}\n", error.what())};
    }
  }
  if (!workers_answer(health_.state())) return page_with("");
  if (Clock::now() < deadline_) return std::nullopt;
  return Reply{.status = unavailable, .body = "the control thread is busy\n"};
}

Reply Monitor::page_with(std::string_view figures) const {
  Exposition page;
  page.begin("headway_build_info", "Always 1. Its label gives the version of the running program.");
  page.add({{"version", HEADWAY_VERSION}}, 1);
  page.begin("headway_start_time_seconds", "When the edge started, in seconds since 1970.");
  page.add({}, std::chrono::duration<double>{started_.time_since_epoch()}.count());
  page.begin("headway_state", "1 for the state that the edge is in, and 0 for the others.");
  const State present = health_.state();
  for (const State state : {State::starting, State::serving, State::draining, State::stalled}) {
    page.add({{"state", std::string{name_of(state)}}}, state == present ? 1 : 0);
  }
  page.begin("headway_metrics_client_evictions_total",
             "Clients of this port that were closed to make room for others.");
  page.add({}, static_cast<double>(server_.evictions()));
  return {.body = page.text() + std::string{figures}, .content_type = Exposition::content_type};
}

}  // namespace headway::metrics
