// TLS 1.3's record layer for each cipher and back end, and beside IPsec-mb with nothing around it. All data is in the
// cache.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <vector>

#include "drivers/cipher/record.hpp"

#ifdef HEADWAY_IPSEC_MB
#include <intel-ipsec-mb.h>
#endif

namespace headway::cipher {
namespace {

#define BENCHMARK_CIPHER(function, name, algorithm, ...) \
  BENCHMARK_CAPTURE(function, , Algorithm::algorithm, __VA_ARGS__)->Name(#function "/" name)
#define BENCHMARK_EACH_CIPHER(function, name, ...)                      \
  BENCHMARK_CIPHER(function, name "/aes128", aes_128_gcm, __VA_ARGS__); \
  BENCHMARK_CIPHER(function, name "/aes256", aes_256_gcm, __VA_ARGS__); \
  BENCHMARK_CIPHER(function, name "/chacha20", chacha20_poly1305, __VA_ARGS__)

// The lengths of a record's parts.
using Shape = std::vector<std::size_t>;

// A status line, stored fields, fields made for the request, and a body.
const Shape small_response{17, 140, 37, 1'024};

bool skipped_for_lack_of(Backend backend, benchmark::State& state) {
  if (!available(backend)) state.SkipWithError("the build or the CPU rules out this back end");
  return state.error_occurred();
}

TrafficKeys bench_keys(Provider& provider, Algorithm algorithm) {
  const std::array<std::uint8_t, 48> secret{1};
  return provider.derive_tls13(algorithm, ByteView{secret}.first(hash_size(algorithm))).value();
}

class RecordSource {
 public:
  RecordSource(Backend backend, Algorithm algorithm, const Shape& shape)
      : provider(backend), sealer_(provider, bench_keys(provider, algorithm)) {
    for (const std::size_t part : shape) {
      parts_.push_back(ByteView{content}.subspan(size, part));
      size += part;
    }
  }

  bool renew_if_due() { return sealer_.near_limit() && sealer_.update_key(); }

  MutableBytes seal() {
    renew_if_due();
    return MutableBytes{out}.first(sealer_.seal(ContentType::application_data, parts_, out));
  }

  alignas(cache_line) std::array<std::uint8_t, max_content> content{};
  alignas(cache_line) std::array<std::uint8_t, max_record> out{};
  std::size_t size = 0;
  Provider provider;

 private:
  std::vector<ByteView> parts_;
  Sealer sealer_;
};

void seal_record(benchmark::State& state, Algorithm algorithm, Backend backend, const Shape& shape) {
  if (skipped_for_lack_of(backend, state)) return;
  RecordSource source{backend, algorithm, shape};
  for ([[maybe_unused]] auto iteration : state) {
    if (source.seal().empty()) {
      state.SkipWithError("the record was not sealed");
      break;
    }
  }
  state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(source.size));
}
BENCHMARK_EACH_CIPHER(seal_record, "ipsec-mb/16KB", Backend::ipsec_mb, {max_content});
BENCHMARK_EACH_CIPHER(seal_record, "ipsec-mb/1KB_in_4_parts", Backend::ipsec_mb, small_response);
BENCHMARK_EACH_CIPHER(seal_record, "openssl/16KB", Backend::openssl, {max_content});
BENCHMARK_EACH_CIPHER(seal_record, "openssl/1KB_in_4_parts", Backend::openssl, small_response);

// Each record opens only once, so this is the cost of both ends.
void seal_and_open_record(benchmark::State& state, Algorithm algorithm, Backend backend, const Shape& shape) {
  if (skipped_for_lack_of(backend, state)) return;
  RecordSource source{backend, algorithm, shape};
  Opener opener{source.provider, bench_keys(source.provider, algorithm)};
  for ([[maybe_unused]] auto iteration : state) {
    if ((source.renew_if_due() && !opener.update_key()) || !opener.open(source.seal())) {
      state.SkipWithError("the record was not opened");
      break;
    }
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK_EACH_CIPHER(seal_and_open_record, "ipsec-mb/100B", Backend::ipsec_mb, {100});
BENCHMARK_EACH_CIPHER(seal_and_open_record, "openssl/100B", Backend::openssl, {100});

// What a handshake adds for both directions: deriving the keys, expanding them, and in the end wiping them.
void set_up_record_keys(benchmark::State& state, Algorithm algorithm, Backend backend) {
  if (skipped_for_lack_of(backend, state)) return;
  Provider provider{backend};
  for ([[maybe_unused]] auto iteration : state) {
    const Sealer sealer{provider, bench_keys(provider, algorithm)};
    const Opener opener{provider, bench_keys(provider, algorithm)};
    benchmark::DoNotOptimize(sealer && opener);
  }
  state.SetItemsProcessed(state.iterations());
}
BENCHMARK_EACH_CIPHER(set_up_record_keys, "ipsec-mb", Backend::ipsec_mb);
BENCHMARK_EACH_CIPHER(set_up_record_keys, "openssl", Backend::openssl);

#ifdef HEADWAY_IPSEC_MB

// The library at its best: one call, from and to aligned memory.
class RawCipher {
 public:
  explicit RawCipher(Algorithm algorithm) : algorithm_(algorithm) {
    init_mb_mgr_auto(manager_.get(), nullptr);
    (algorithm == Algorithm::aes_128_gcm ? manager_->gcm128_pre : manager_->gcm256_pre)(key_.data(), &expanded_);
  }

  bool seal(ByteView in, std::uint8_t* out) {
    if (algorithm_ == Algorithm::chacha20_poly1305) return seal_chacha(in, out);
    gcm_context_data context;
    (algorithm_ == Algorithm::aes_128_gcm ? manager_->gcm128_enc : manager_->gcm256_enc)(
        &expanded_, &context, out, in.data(), in.size(), nonce_.data(), header_.data(), header_.size(), out + in.size(),
        tag_size);
    return true;
  }

 private:
  // This cipher has a single call only as a job.
  bool seal_chacha(ByteView in, std::uint8_t* out) {
    IMB_JOB* job = IMB_GET_NEXT_JOB(manager_.get());
    job->cipher_mode = IMB_CIPHER_CHACHA20_POLY1305;
    job->hash_alg = IMB_AUTH_CHACHA20_POLY1305;
    job->cipher_direction = IMB_DIR_ENCRYPT;
    job->chain_order = IMB_ORDER_CIPHER_HASH;
    job->enc_keys = job->dec_keys = key_.data();
    job->key_len_in_bytes = key_.size();
    job->iv = nonce_.data();
    job->iv_len_in_bytes = nonce_.size();
    job->u.CHACHA20_POLY1305.aad = header_.data();
    job->u.CHACHA20_POLY1305.aad_len_in_bytes = header_.size();
    job->src = in.data();
    job->dst = out;
    job->cipher_start_src_offset_in_bytes = job->hash_start_src_offset_in_bytes = 0;
    job->msg_len_to_cipher_in_bytes = job->msg_len_to_hash_in_bytes = in.size();
    job->auth_tag_output = out + in.size();
    job->auth_tag_output_len_in_bytes = tag_size;
    job = IMB_SUBMIT_JOB(manager_.get());
    return job != nullptr && job->status == IMB_STATUS_COMPLETED;
  }

  alignas(cache_line) gcm_key_data expanded_{};
  std::unique_ptr<IMB_MGR, decltype(&free_mb_mgr)> manager_{alloc_mb_mgr(0), free_mb_mgr};
  Algorithm algorithm_;
  std::array<std::uint8_t, 32> key_{1};
  Nonce nonce_{};
  std::array<std::uint8_t, header_size> header_{};
};

// The two take turns, and the figure is the median turn's ratio, so other load on the machine falls on both alike.
void record_beside_raw(benchmark::State& state, Algorithm algorithm, const Shape& shape) {
  if (skipped_for_lack_of(Backend::ipsec_mb, state)) return;
  RecordSource source{Backend::ipsec_mb, algorithm, shape};
  RawCipher raw{algorithm};
  const auto time_of = [&](auto seal) {
    const auto start = std::chrono::steady_clock::now();
    for (int record = 0; record < 32; ++record) {
      if (!seal()) state.SkipWithError("the record was not sealed");
    }
    return std::chrono::duration<double>{std::chrono::steady_clock::now() - start};
  };
  std::vector<double> ratios;
  for ([[maybe_unused]] auto iteration : state) {
    const auto alone =
        time_of([&] { return raw.seal(ByteView{source.content}.first(source.size), source.out.data()); });
    ratios.push_back(alone / time_of([&] { return !source.seal().empty(); }));
    if (state.error_occurred()) return;
  }
  std::ranges::sort(ratios);
  state.counters["percent_of_raw"] = 100 * ratios[ratios.size() / 2];
}

BENCHMARK_EACH_CIPHER(record_beside_raw, "16KB", {max_content});
BENCHMARK_EACH_CIPHER(record_beside_raw, "16KB_after_frame_header", {9, max_content - 9});
BENCHMARK_EACH_CIPHER(record_beside_raw, "1KB_in_4_parts", small_response);

#endif

}  // namespace
}  // namespace headway::cipher
