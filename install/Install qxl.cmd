@echo off
rem Finds a Python that will do, and runs installer.py with it. Any words given are passed on.
setlocal DisableDelayedExpansion
set "INSTALLER=%~dp0installer.py"
set "FOUND="
set "RESULT=1"
rem A program in the current folder must not pass for Python.
set "NoDefaultCurrentDirectoryInExePath=1"
if not exist "%INSTALLER%" goto zipped

call :try py -3.13
call :try py -3.12
call :try py -3.11
call :try python
call :try py -3
for %%V in (313 312 311 314) do call :try "%LOCALAPPDATA%\Programs\Python\Python%%V\python.exe"
for %%V in (313 312 311 314) do call :try "%ProgramFiles%\Python%%V\python.exe"
for %%F in (anaconda3 miniconda3 miniforge3) do call :try "%USERPROFILE%\%%F\python.exe"
for %%F in (anaconda3 miniconda3 miniforge3) do call :try "%LOCALAPPDATA%\%%F\python.exe"
for %%F in (anaconda3 miniconda3 miniforge3) do call :try "%ProgramData%\%%F\python.exe"
if not defined FOUND goto missing

%FOUND% -I "%INSTALLER%" %*
set "RESULT=%ERRORLEVEL%"
goto finish

:try
if defined FOUND goto :eof
%1 %2 -I "%INSTALLER%" --check-python <nul >nul 2>nul
if "%ERRORLEVEL%"=="0" set FOUND=%1 %2
goto :eof

:zipped
echo This is still inside the zip file. Right-click the zip file, choose Extract All,
echo and double-click this file in the folder that it makes.
goto finish

:missing
echo qxl needs Python 3.11 or later, 64-bit, and not the one from the Microsoft Store. None was found.
echo.
echo   1. Go to https://www.python.org/downloads/windows/
echo   2. Under Python 3.13, download "Windows installer (64-bit)" and run it.
echo   3. Clear "Use admin privileges", then click Install Now. It needs no administrator.
echo   4. Double-click this file again.

:finish
echo.
pause
exit /b %RESULT%
