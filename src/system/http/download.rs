//! The end of a text file of any length, read with no credentials.

use std::time::Duration;

use http::StatusCode;

use super::response::SendError;
use super::tls::http_client;
use crate::error::{Error, Result};

const TIMEOUT: Duration = Duration::from_secs(20);

/// A server that gives no length or takes no range is read no further than this.
const MOST_BYTES: usize = 16 << 20;

/// The whole lines among the last `size` bytes. No error repeats the URL, which may be signed.
pub async fn download_tail(url: &str, size: usize) -> Result<Vec<u8>> {
    let failed =
        |error: reqwest::Error| Error::failed(SendError::from_chain(&error.without_url()).message);
    let client = http_client(TIMEOUT)?;
    let mut response = client.get(url).send().await.map_err(failed)?;
    // Azure, which stores GitHub's logs, takes no range that counts from the end.
    if let Some(length) = response.content_length().filter(|&length| length > size as u64) {
        drop(response);
        let range = format!("bytes={}-{}", length - size as u64, length - 1);
        response = client.get(url).header("range", range).send().await.map_err(failed)?;
    }
    if !response.status().is_success() {
        return Err(Error::failed(format!("its host answered {}", response.status())));
    }
    let mut text = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(failed)? {
        text.extend_from_slice(&chunk);
        if text.len() > MOST_BYTES {
            return Err(Error::failed(format!("it is over {} MB long", MOST_BYTES >> 20)));
        }
    }
    if text.len() > size || response.status() == StatusCode::PARTIAL_CONTENT {
        // The cut may have split a secret, which could then not be masked.
        let start = text.len().saturating_sub(size);
        let broken = text.iter().skip(start).take_while(|&&byte| byte != b'\n').count();
        text.drain(..start + broken);
    }
    Ok(text)
}
