@echo off
"%~dp0Install qxl.cmd" --uninstall %*
