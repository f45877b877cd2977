// Each version of the checksum by size, and the headers of one segment in and out. All data is in the cache.
#include <benchmark/benchmark.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "engine/wire/checksum.hpp"
#include "engine/wire/parse.hpp"
#include "engine/wire/write.hpp"

namespace headway::wire {
namespace {

// Where a payload lies in a frame with timestamps, which is not aligned.
constexpr std::size_t payload_offset = 66;

template <typename Function>
void over_payload(benchmark::State& state, Function function) {
  const auto size = static_cast<std::size_t>(state.range(0));
  const std::vector<std::uint8_t> from(payload_offset + size, 0xa5);
  std::vector<std::uint8_t> to(payload_offset + size);
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::DoNotOptimize(function(&to[payload_offset], ByteView{from}.last(size)));
    benchmark::ClobberMemory();
  }
  state.SetBytesProcessed(state.iterations() * state.range(0));
}

// The scalar loop comes first, and then the versions that suit this processor.
void by_version_and_size(benchmark::internal::Benchmark* benchmark, std::int64_t first) {
  benchmark->ArgNames({"bytes", "version"});
  const auto last = static_cast<std::int64_t>(checksum_versions().size());
  benchmark->ArgsProduct({{32, 64, 256, 1448, 8948}, benchmark::CreateDenseRange(first, last, 1)});
}

ChecksumVersion version_of(benchmark::State& state) {
  const auto number = static_cast<std::size_t>(state.range(1));
  const auto version = number == 0 ? ChecksumVersion{.name = "scalar", .sum = scalar_sum, .copy_and_sum = copy_and_sum}
                                   : checksum_versions()[number - 1];
  state.SetLabel(std::string{version.name});
  return version;
}

void checksum(benchmark::State& state) {
  over_payload(state, [sum = version_of(state).sum](std::uint8_t* /*to*/, ByteView from) { return sum(from); });
}
BENCHMARK(checksum)->Apply([](auto* benchmark) { by_version_and_size(benchmark, 0); });

void copy_and_checksum(benchmark::State& state) {
  over_payload(state, version_of(state).copy_and_sum);
}
BENCHMARK(copy_and_checksum)->Apply([](auto* benchmark) { by_version_and_size(benchmark, 1); });

// An ACK with timestamps.
struct Sample {
  explicit Sample(const char* address)
      : envelope{.source = *IpAddress::parse(address), .destination = *IpAddress::parse(address)},
        size(write_tcp_headers(frame, envelope, header, {})) {}

  Envelope envelope;
  TcpHeader header{.flags = TcpFlags::ack, .timestamps = Timestamps{}};
  std::array<std::uint8_t, max_headers_size> frame{};
  std::size_t size;
};

void parse_ack(benchmark::State& state, const char* address) {
  const Sample sample{address};
  Packet packet;
  TcpHeader header;
  ByteView data;
  for ([[maybe_unused]] auto iteration : state) {
    if (parse_frame(ByteView{sample.frame}.first(sample.size), {}, packet).dropped() ||
        parse_tcp(packet, {}, header, data).dropped()) {
      state.SkipWithError("the frame was dropped");
      break;
    }
    benchmark::DoNotOptimize(header);
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK_CAPTURE(parse_ack, ipv4, "198.18.0.1");
BENCHMARK_CAPTURE(parse_ack, ipv6, "2001:db8::1");

void write_ack(benchmark::State& state, const char* address) {
  Sample sample{address};
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::DoNotOptimize(write_tcp_headers(sample.frame, sample.envelope, sample.header, {}));
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK_CAPTURE(write_ack, ipv4, "198.18.0.1");
BENCHMARK_CAPTURE(write_ack, ipv6, "2001:db8::1");

}  // namespace
}  // namespace headway::wire
