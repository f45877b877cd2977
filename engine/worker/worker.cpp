#include "engine/worker/worker.hpp"

#include <algorithm>
#include <thread>

namespace headway::worker {
namespace {

cache::WallTime date_of(Duration wall) {
  return cache::WallTime{std::chrono::duration_cast<std::chrono::seconds>(wall)};
}

}  // namespace

Worker::Worker(const Seat& seat, const Service& service, tls::BufferPool* ciphertext)
    : datapath_(seat, service.ports, service.limits.tcp, service.secrets),
      proxy_(service.proxy.client(seat.index)),
      recorder_(service.access_log.feed(seat.index), service.limits.tcp.connections),
      responder_(service.sites, service.store, seat.index, service.files, proxy_, service.limits.http),
      http_(responder_, service.limits.tcp.connections, datapath_.tcp()),
      idler_(seat.idle_sleep) {
  datapath_.tcp().serve(http_);
  datapath_.tcp().share(service.fallbacks, seat.index);
  if (ciphertext == nullptr) return;
  https_ = make_https(service.credentials, *ciphertext, service.limits);
  https_->start(datapath_.tcp());
}

std::unique_ptr<Https> Worker::make_https(std::shared_ptr<const tls::Credentials> credentials,
                                          tls::BufferPool& ciphertext, const config::Limits& limits) {
  return std::make_unique<Https>(datapath_.tcp(), responder_, std::move(credentials), ciphertext, limits.tls,
                                 limits.http2);
}

std::shared_ptr<tls::Papers> Worker::make_papers(std::shared_ptr<const tls::Credentials> credentials,
                                                 tls::WallTime now) const {
  return https_ ? https_->handshaker().prepare(std::move(credentials), now) : nullptr;
}

void Worker::run(drivers::Clock clock, const Orders& orders) {
  Instant now{clock.now()};
  while (!orders.stop.load(std::memory_order_relaxed)) {
    turn_began_.store(now, std::memory_order_relaxed);
    const Duration wall = now.time_since_epoch() + orders.wall_clock_offset.load(std::memory_order_relaxed);
    const bool active = turn(now, wall);
    if (orders.wind_down.load(std::memory_order_relaxed)) [[unlikely]] {
      open_connections_.store(datapath_.tcp().wind_down(now), std::memory_order_relaxed);
    }
    if (Snapshot* snapshot = wanted_.load(std::memory_order_acquire)) fill(*snapshot);
    if (Handover* handover = offered_.load(std::memory_order_acquire)) adopt(*handover);

    const Instant began = std::exchange(now, Instant{clock.now()});
    const Duration worked = active ? now - began : Duration{};
    busy_ += worked;
    busy_ += run_handshakes(worked, clock, now, wall);
    if (idler_) rest(active, clock, now);
  }
  datapath_.tcp().abort_all();
  datapath_.transmit(now);
}

bool Worker::turn(Instant now, Duration wall) {
  responder_.record_with(recorder_.begin_turn(now, wall));
  datapath_.tcp().report_acks_to(responder_.recorder());
  http::Delivery::poll(responder_, now, date_of(wall));
  const bool received = datapath_.receive(now);
  if (https_) https_->poll(now);
  return datapath_.transmit(now) || received;
}

Duration Worker::run_handshakes(Duration worked, drivers::Clock clock, Instant& now, Duration wall) {
  return https_ ? https_->run_handshakes(worked, clock, now, date_of(wall)) : Duration{};
}

void Worker::rest(bool worked, drivers::Clock clock, Instant& now) {
  const bool unfinished =
      wanted_.load(std::memory_order_relaxed) != nullptr || (https_ && https_->has_handshake_step());
  const Duration sleep = idler_.after_turn(worked, now, unfinished ? now : datapath_.next_wakeup());
  if (sleep == Duration::zero()) return;
  std::this_thread::sleep_for(sleep);
  now = Instant{clock.now()};
}

void Worker::adopt(Handover& handover) {
  datapath_.tcp().reload(handover.ports, handover.limits.tcp);
  responder_.reload(handover.limits.http);
  if (handover.sites) responder_.exchange(handover.sites);
  if (handover.https) {
    https_ = std::move(handover.https);
    https_->start(datapath_.tcp());
  }
  if (handover.papers) https_->handshaker().exchange(handover.papers);
  if (https_) https_->reload(handover.limits.tls);
  offered_.store(nullptr, std::memory_order_relaxed);
  handover.done.store(true, std::memory_order_release);
}

void Worker::fill(Snapshot& snapshot) {
  constexpr std::size_t slots_in_a_turn = 512;
  const tcp::Stack& tcp = datapath_.tcp();
  std::vector<ConnectionRow>& rows = snapshot.connections;
  if (rows.size() < rows.capacity()) {
    snapshot.scan_position =
        tcp.connections().scan(snapshot.scan_position, slots_in_a_turn, [&](const tcp::Connection& connection) {
          if (rows.size() < rows.capacity()) rows.emplace_back(connection, datapath_.local_address(connection.flow));
        });
    if (snapshot.scan_position != 0) return;
  }
  snapshot.stats = {.packets = datapath_.counters(),
                    .tcp = tcp.events(),
                    .tcp_drops = tcp.drops(),
                    .tcp_pools = tcp.pool_uses(),
                    .timings = tcp.timings(),
                    .http = responder_.counters(),
                    .busy = busy_};
  std::ranges::copy(tcp.trials(), snapshot.trials.begin());
  auto* pool = snapshot.stats.http_pools.begin();
  const auto note = [&](std::string_view name, PoolUse use) { *pool++ = {name, use}; };
  http_.for_each_pool(note);
  responder_.for_each_pool(note);
  note("access_log_memory", recorder_.use());
  snapshot.stats.http += recorder_.counters();
  if (https_) {
    snapshot.stats.tls = https_->tls_counters();
    snapshot.stats.http2 = https_->http2_counters();
    https_->for_each_pool(note);
  }
  wanted_.store(nullptr, std::memory_order_relaxed);
  snapshot.done.store(true, std::memory_order_release);
}

}  // namespace headway::worker
