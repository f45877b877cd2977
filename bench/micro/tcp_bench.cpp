// TCP with no device: finding a connection, and the whole way from an ACK's frame to the frames that it lets out.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <random>
#include <vector>

#include "bench/micro/clients.hpp"
#include "engine/wire/parse.hpp"
#include "engine/wire/write.hpp"

namespace headway::tcp {
namespace {

using wire::TcpFlags;

constexpr std::uint32_t burst_size = 32;
constexpr Bytes full_segment = Bytes{client_mss} - wire::timestamps_size;

// In an order that the processor cannot predict.
std::vector<std::uint32_t> shuffled_clients(const benchmark::State& state) {
  std::vector<std::uint32_t> clients(static_cast<std::size_t>(state.range(0)));
  std::iota(clients.begin(), clients.end(), 0U);
  std::shuffle(clients.begin(), clients.end(), std::mt19937{1});
  return clients;
}

// Each look-up hashes its flow and reads the connection that it finds.
void table_lookup(benchmark::State& state, bool prefetched) {
  const std::vector<std::uint32_t> clients = shuffled_clients(state);
  const Secrets secrets = Secrets::from_seed(1);
  const Settings settings;
  const Handshake handshake{.settings = &settings, .smss = full_segment, .timestamps = {std::nullopt, 0, Instant{}}};
  FlowTable<Connection> table{static_cast<std::uint32_t>(clients.size())};
  for (std::uint32_t client = 0; client < clients.size(); ++client) {
    benchmark::DoNotOptimize(table.insert(client_flow(client), secrets.hash(client_flow(client)), handshake));
  }

  std::array<net::Flow, burst_size> flows;
  std::array<FlowHash, burst_size> hashes{};
  for (std::size_t first = 0; state.KeepRunningBatch(burst_size); first = (first + burst_size) % clients.size()) {
    for (std::size_t i = 0; i < burst_size; ++i) flows[i] = client_flow(clients[first + i]);
    for (std::size_t i = 0; i < burst_size; ++i) hashes[i] = secrets.hash(flows[i]);
    if (prefetched) {
      for (const FlowHash hash : hashes) table.prefetch_slot(hash);
      for (const FlowHash hash : hashes) table.prefetch_entry(hash);
    }
    for (std::size_t i = 0; i < burst_size; ++i) {
      benchmark::DoNotOptimize(table.find(flows[i], hashes[i])->sender.una());
    }
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK_CAPTURE(table_lookup, plain, false)->Arg(1 << 10)->Arg(1 << 20);
BENCHMARK_CAPTURE(table_lookup, prefetched, true)->Arg(1 << 10)->Arg(1 << 20);

// A stack between a device with no offloads and an endless download for each client.
class Downloads final : Link {
 public:
  Downloads(std::uint32_t clients, Congestion congestion, bool sack)
      : sack_(sack),
        port_{.listen = {80}, .defaults = {.congestion = congestion}},
        acks_(clients),
        stack_({&port_, 1}, Limits::for_connections(clients), Secrets::from_seed(1), *this) {
    for (std::uint32_t client = 0; client < clients; ++client) {
      for (const TcpFlags flags : {TcpFlags::syn, TcpFlags::ack}) {
        write_frame(0, client, flags);
        receive(1);
      }
    }
    segments_sent = 0;
  }

  // Each client acknowledges one more segment.
  void acknowledge(std::span<const std::uint32_t> clients) {
    for (std::size_t i = 0; i < clients.size(); ++i) {
      acks_[clients[i]] += full_segment;
      write_frame(i, clients[i], TcpFlags::ack);
    }
    now_ += std::chrono::microseconds{1};
    receive(clients.size());
  }

  std::int64_t segments_sent = 0;

 private:
  void write_frame(std::size_t slot, std::uint32_t client, TcpFlags flags) {
    const net::Flow flow = client_flow(client);
    wire::TcpHeader header{.source_port = flow.remote_port,
                           .destination_port = flow.local_port,
                           .seq = wire::Seq{flags == TcpFlags::syn ? 0U : 1U},
                           .ack = acks_[client],
                           .flags = flags,
                           .window = static_cast<std::uint16_t>(10 * full_segment.count()),
                           .timestamps = wire::Timestamps{}};
    if (flags == TcpFlags::syn) header.mss = client_mss;
    header.sack_permitted = sack_ && flags == TcpFlags::syn;
    wire::write_tcp_headers(frames_in_[slot], {.source = flow.remote, .destination = address_}, header, {});
  }

  void receive(std::size_t count) {
    const std::span<Arrival> arrivals = std::span{arrivals_}.first(count);
    for (std::size_t i = 0; i < count; ++i) {
      Arrival& arrival = arrivals[i];
      wire::Packet packet;
      if (wire::parse_frame(frames_in_[i], {}, packet).dropped()) return;
      if (wire::parse_tcp(packet, {}, arrival.header, arrival.payload).dropped()) return;
      arrival.flow = {packet.source, arrival.header.source_port, arrival.header.destination_port};
      arrival.hash = stack_.hash(arrival.flow);
    }
    stack_.receive(arrivals, now_);
    stack_.finish_burst(now_);
  }

  bool send(const Segment& segment) override {
    if (segment.header.has(TcpFlags::syn)) acks_[client_of(segment.flow)] = segment.header.seq + Bytes{1};
    const wire::Envelope envelope{.source = address_, .destination = segment.flow.remote};
    wire::TcpHeader header = segment.header;
    for (Payload rest = segment.payload; !rest.empty(); ++segments_sent) {
      auto& frame = frames_out_[static_cast<std::size_t>(segments_sent) % burst_size];
      std::uint8_t* const data = frame.data() + wire::headers_size(wire::Family::v4, header);
      wire::Payload payload;
      while (!rest.empty() && payload.size < segment.mss) {
        const ByteView bytes = rest.take(segment.mss - payload.size).bytes;
        payload.sum += wire::copy_and_sum(data + payload.size.count(), bytes).at(payload.size.count());
        payload.size += size_of(bytes);
      }
      benchmark::DoNotOptimize(wire::write_tcp_headers(frame, envelope, header, payload));
      header.seq += payload.size;
    }
    return true;
  }
  void suspect(const net::Flow& /*flow*/) override {}

  wire::IpAddress address_ = wire::IpAddress::parse("198.18.0.1").value();
  bool sack_;
  PortSettings port_;
  Instant now_;
  std::vector<wire::Seq> acks_;
  std::array<std::array<std::uint8_t, wire::max_headers_size>, burst_size> frames_in_{};
  std::array<std::array<std::uint8_t, 1536>, burst_size> frames_out_{};
  std::array<Arrival, burst_size> arrivals_;
  Stack stack_;
  EndlessBodies bodies_{stack_};
};

// One iteration is one ACK in and one full segment out. The time includes writing the client's frame.
void ack_in_segment_out_with(benchmark::State& state, Congestion congestion, bool sack) {
  const std::vector<std::uint32_t> clients = shuffled_clients(state);
  Downloads downloads{static_cast<std::uint32_t>(clients.size()), congestion, sack};
  for (std::size_t first = 0; state.KeepRunningBatch(burst_size); first = (first + burst_size) % clients.size()) {
    downloads.acknowledge(std::span{clients}.subspan(first, burst_size));
  }
  if (downloads.segments_sent != state.iterations()) state.SkipWithError("an ACK did not let out exactly one segment");
  state.counters["packets_in"] = {static_cast<double>(state.iterations()), benchmark::Counter::kIsRate};
  state.counters["packets_out"] = {static_cast<double>(downloads.segments_sent), benchmark::Counter::kIsRate};
}
BENCHMARK_CAPTURE(ack_in_segment_out_with, reno_and_sack, Congestion::reno, true)->Arg(1 << 10);
BENCHMARK_CAPTURE(ack_in_segment_out_with, cubic_and_sack, Congestion::cubic, true)->Arg(1 << 10);

void ack_in_segment_out(benchmark::State& state) {
  ack_in_segment_out_with(state, Congestion::reno, false);
}
BENCHMARK(ack_in_segment_out)->Arg(1 << 10)->Arg(1 << 16);

}  // namespace
}  // namespace headway::tcp
